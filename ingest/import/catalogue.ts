import { definitionOf, stateOf } from "@/contract/cron-records.ts";
import { countOf, type Fields, fieldsOf } from "@/contract/fields.ts";
import { Redactor } from "@/contract/redaction/redactor.ts";
import { derivedId } from "../ids.ts";
import { digest, EARLIEST_TIME, isPlausibleTime } from "../parsing/parse-event.ts";
import type { ConversionOptions, EventOrSkipReason, HistoryEvent } from "./events.ts";
import type { JobsRecord } from "./records.ts";
import type { FileLocation } from "./tally.ts";
import { idOf, lowercaseOf, numbersOf, statusOf, UNKNOWN_STATUS, withMilliseconds } from "./values.ts";

interface StoreEntry {
  fields: Fields;
  rank: number;
  location: FileLocation;
}

/**
 * The priority of each kind of job store (the file or database in which OpenClaw keeps its jobs). An OpenClaw upgrade
 * leaves the older store on disk. An empty database ranks below the files, because they may not have been migrated into
 * it yet.
 */
const STORE_RANKS = { migrated: 0, emptyDatabase: 1, file: 2, database: 3 } as const;
/** Added to the rank of a store that is not from a backup. */
const CURRENT_STORE_RANK = 4;
/** This is just under the size to which the server shortens a field. */
const MAX_LIST_CHARACTERS = 31_000;

/** The fields that `openclaw cron list` copies from a job's state into the job. */
const LISTING_FIELD = /^(last[A-Z].*|nextRunAtMs|status|configRevision|effectiveAgentId)$/;

/**
 * An invalid value in these fields is reported. Ignoring it would lose the last run, its duration or the job's count of
 * consecutive failures.
 */
const LAST_RUN_NUMBER_FIELDS = ["lastRunAtMs", "lastDurationMs", "consecutiveErrors"];

/** Collects the jobs from all files of one import. Each job is taken from the most current store that contains it. */
export class JobCatalogue {
  readonly #jobs = new Map<string, StoreEntry>();
  readonly #states = new Map<string, StoreEntry>();
  readonly #lastRuns = new Map<string, { runAtMs: number; location: FileLocation }>();
  /** The most current store that is known to list every job. */
  #completeStore: { rank: number; location: FileLocation } | undefined;
  #hasUnreadableStore = false;

  /** Adds a record's jobs or job states. Returns the locations of the jobs that have no id. */
  add(record: JobsRecord, location: FileLocation, isBackup = false): FileLocation[] {
    const rank = rankOf(record, location.file) + (isBackup ? 0 : CURRENT_STORE_RANK);
    if (record.kind === "states") {
      for (const [id, entry] of Object.entries(record.states))
        keepMostCurrent(this.#states, id, { fields: withMilliseconds(entry), rank, location });
      return [];
    }
    if (record.kind !== "listing" && rank > (this.#completeStore?.rank ?? -1)) this.#completeStore = { rank, location };
    const withoutId: FileLocation[] = [];
    for (const { line, value } of record.jobs) {
      const job = withMilliseconds(value);
      const id = idOf(job.id ?? job.jobId);
      if (id === undefined) withoutId.push({ ...location, line });
      else keepMostCurrent(this.#jobs, id, { fields: toCurrentFormat(job), rank, location: { ...location, line } });
    }
    return withoutId;
  }

  /**
   * Call this when a store cannot be read. A job that is missing from the other stores is then not marked as removed.
   */
  markStoreUnreadable(): void {
    this.#hasUnreadableStore = true;
  }

  jobOf(id: string): Fields | undefined {
    return this.#jobs.get(id)?.fields;
  }

  get definedIds(): Set<string> {
    return new Set(this.#jobs.keys());
  }

  /** Notes a job that a transcript names, so that it is marked as removed if no store has it. */
  noteTurn(id: string, startedAt: number, location: FileLocation): void {
    if (!this.#jobs.has(id) && !this.#states.has(id)) this.noteRun(id, startedAt, location);
  }

  noteRun(id: string, runAtMs: number, location: FileLocation): void {
    if (runAtMs > (this.#lastRuns.get(id)?.runAtMs ?? 0)) this.#lastRuns.set(id, { runAtMs, location });
  }

  /** Yields events for all jobs collected so far. If two edits have the same time, `seq` makes the later import win. */
  *events({
    redactor,
    includeJobPrompts,
    salt,
    now,
  }: ConversionOptions): Generator<{ event: EventOrSkipReason; location: FileLocation }> {
    const seq = Math.floor(now / 1000);
    const ids = new Set([...this.#jobs.keys(), ...this.#states.keys(), ...this.#lastRuns.keys()]);
    const storedAt = [...this.#jobs.keys()].reduce((latest, id) => Math.max(latest, this.#lastKnownAt(id, now)), 0);
    for (const jobId of ids) {
      const [job, stateSource, lastRun] = [
        this.#jobs.get(jobId),
        this.#stateSourceOf(jobId),
        this.#lastRuns.get(jobId),
      ];
      const knownAt = this.#lastKnownAt(jobId, now);
      const jobEvent = (eventType: string, ts: number, body: Fields): HistoryEvent => {
        const id = `import:${derivedId(eventType, jobId, ts, digest(salt, body))}`;
        return { ...body, eventType, id, ts, seq, jobId };
      };
      if (job) {
        const definition = definitionOf(job.fields, redactor, includeJobPrompts);
        const event = jobEvent("job_changed", knownAt, { definition, digest: digest(salt, definition) });
        yield { event, location: job.location };
      }
      if (stateSource) {
        const written = checkedState(stateSource.fields.state, lastRun?.runAtMs, now);
        const state = typeof written === "string" ? {} : stateOf({ ...job?.fields, state: written }, redactor);
        if (typeof written === "string") yield { event: written, location: stateSource.location };
        else if (Object.values(state).some((value) => value !== undefined))
          yield { event: jobEvent("job_state", knownAt, { state }), location: stateSource.location };
      }
      // The job is missing from the most current store. The removal is dated to when that store was last written, so
      // that a later definition restores the job.
      const location = (job ?? stateSource ?? lastRun)?.location;
      if (location && !this.#hasUnreadableStore && (job?.rank ?? -1) < (this.#completeStore?.rank ?? -1))
        yield { event: jobEvent("job_removed", (storedAt || (lastRun?.runAtMs ?? knownAt)) + 1, {}), location };
    }
  }

  /**
   * Lists the jobs of the most current store, so that the server can remove those that only another import has. The
   * list is dated by the latest time in the files.
   */
  listEvent({ salt, now }: ConversionOptions): { event: HistoryEvent; location: FileLocation } | undefined {
    if (this.#completeStore === undefined || this.#hasUnreadableStore) return undefined;
    const { rank, location } = this.#completeStore;
    const jobIds = [...this.#jobs].flatMap(([id, job]) => (job.rank >= rank ? id : [])).sort();
    // The server redacts and shortens the list, and would mark a job as removed if that changed or dropped its id. So
    // such a list is not sent.
    if (String(new Redactor().value(jobIds, MAX_LIST_CHARACTERS)) !== String(jobIds)) return undefined;
    const times = [
      ...jobIds.map((id) => this.#lastKnownAt(id, now)),
      ...[...this.#lastRuns.values()].map(({ runAtMs }) => runAtMs),
    ];
    const ts = times.reduce((latest, time) => Math.max(latest, time), EARLIEST_TIME);
    const id = `import:${derivedId("job_list", ts, digest(salt, jobIds))}`;
    return { event: { eventType: "job_list", id, ts, jobIds }, location };
  }

  #stateSourceOf(id: string): StoreEntry | undefined {
    const [job, stateFileEntry] = [this.#jobs.get(id), this.#states.get(id)];
    return stateFileEntry && stateFileEntry.rank >= (job?.rank ?? 0) ? stateFileEntry : job;
  }

  /** The latest time at which the job is known to have existed, according to the files. */
  #lastKnownAt(id: string, now: number): number {
    const [job, stateSource] = [this.#jobs.get(id)?.fields, this.#stateSourceOf(id)?.fields];
    const times = [
      job?.createdAtMs,
      job?.updatedAtMs,
      stateSource?.updatedAtMs,
      withMilliseconds(stateSource?.state).lastRunAtMs,
    ];
    return Math.max(
      ...times.map((time) => countOf(time) ?? 0).filter((time) => isPlausibleTime(time, now)),
      EARLIEST_TIME,
    );
  }
}

/**
 * Returns a job's normalised state, or a string with the reason why it is invalid. `runningAtMs` is dropped, because a
 * run that was in progress when the file was written may have ended since.
 */
function checkedState(written: unknown, loggedRunAtMs: number | undefined, now: number): Fields | string {
  const { runningAtMs: _runningAtMs, lastStatus, ...state } = withMilliseconds(numbersOf(written));
  const [status, runAtMs] = [state.lastRunStatus ?? lastStatus, countOf(state.lastRunAtMs) || undefined];
  if (status != null && statusOf(status) === undefined) return UNKNOWN_STATUS;
  const unreadable = LAST_RUN_NUMBER_FIELDS.find(
    (field) => (state[field] ?? "") !== "" && countOf(state[field]) === undefined,
  );
  if (unreadable) return `${unreadable} is not a number of zero or more.`;
  if (runAtMs !== undefined && !isPlausibleTime(runAtMs, now))
    return "lastRunAtMs must be after 2019 and at most a year ahead.";
  // Either the state or the run log may give the time in whole seconds.
  const matchesLoggedRun = Math.abs((runAtMs ?? 0) - (loggedRunAtMs ?? Number.NaN)) < 1000;
  return { ...state, lastRunStatus: statusOf(status), lastRunAtMs: matchesLoggedRun ? loggedRunAtMs : runAtMs };
}

function rankOf(record: JobsRecord, file: string): number {
  if (record.kind === "database") return record.jobs.length > 0 ? STORE_RANKS.database : STORE_RANKS.emptyDatabase;
  return /\.migrated(\.gz)?$/.test(file) ? STORE_RANKS.migrated : STORE_RANKS.file;
}

function keepMostCurrent(versions: Map<string, StoreEntry>, id: string, version: StoreEntry): void {
  const known = versions.get(id);
  const updatedAt = ({ fields }: StoreEntry): number => countOf(fields.updatedAtMs) ?? 0;
  if (known === undefined || (version.rank - known.rank || updatedAt(version) - updatedAt(known)) > 0)
    versions.set(id, version);
}

/** Converts a job in an older format to the fields that OpenClaw uses now. */
function toCurrentFormat(job: Fields): Fields {
  const { agent, ...rest } = Object.fromEntries(Object.entries(job).filter(([field]) => !LISTING_FIELD.test(field)));
  const { deliver, channel, to, bestEffortDeliver, modelFallbacks, ...payload } = fieldsOf(job.payload);
  const isSent = deliver ?? (to === undefined ? undefined : true);
  const oldDelivery =
    isSent === undefined
      ? undefined
      : { mode: isSent ? "announce" : "none", channel, to, bestEffort: bestEffortDeliver };
  const { timeoutSeconds } = numbersOf(payload);
  return {
    ...rest,
    name: idOf(job.name),
    enabled: typeof job.enabled === "string" ? lowercaseOf(job.enabled) !== "false" : job.enabled,
    agentId: idOf(job.agentId ?? agent),
    schedule:
      typeof job.schedule === "string"
        ? { kind: "cron", expr: job.schedule }
        : job.schedule && withMilliseconds(job.schedule),
    payload: { fallbacks: modelFallbacks, ...withoutNulls({ ...payload, timeoutSeconds }) },
    delivery: job.delivery ? { mode: "announce", ...withoutNulls(fieldsOf(job.delivery)) } : oldDelivery,
  };
}

const withoutNulls = (fields: Fields): Fields =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null));
