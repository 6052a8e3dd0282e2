import { redactorFor } from "@/contract/cron-records.ts";
import type { Fields } from "@/contract/fields.ts";
import { unpackArchives } from "./archives.ts";
import { BatchSender, type SendHistory } from "./batches.ts";
import { JobCatalogue } from "./catalogue.ts";
import { type ConversionOptions, type EventOrSkipReason, logEventOf, nativeEventOf, runEventOf } from "./events.ts";
import { type HistoryFile, readRecords } from "./files.ts";
import { readPrivacy } from "./privacy.ts";
import type { HistoryRecord } from "./records.ts";
import { type FileLocation, type ImportSummary, SummaryBuilder } from "./tally.ts";
import { isUnfinished, type KnownJobs } from "./transcripts/job-turns.ts";
import { LoggedRuns } from "./transcripts/logged-runs.ts";
import {
  isTrajectory,
  mayHoldJobTurns,
  type SessionRecord,
  sessionIdOf,
  sessionRecordsOf,
} from "./transcripts/session-file.ts";
import { turnEventsOf } from "./transcripts/turn-events.ts";

export interface ImportOptions extends ConversionOptions {
  send: SendHistory;
  /** A private temporary folder, which the caller removes. */
  scratch: string;
  /** Called for every record. `fraction` is the fraction of all bytes that has been read, from 0 to 1. */
  onProgress?(fraction: number, summary: ImportSummary): void;
}

/** A history file is expected to have a valid record within this many entries. */
const MAX_LEADING_PROBLEMS = 100;
/** An unfinished turn with a message this recent may still be running. */
const STILL_RUNNING_MS = 60 * 60_000;

const isAboutJobs = (record: HistoryRecord): boolean => "jobs" in record || "states" in record;

/**
 * Imports files while streaming them. Files that begin with job definitions are read first, because converting a run
 * needs its job's settings. Transcripts are read last, because the run logs say which of their messages are runs.
 */
export async function importFiles(given: readonly HistoryFile[], options: ImportOptions): Promise<ImportSummary> {
  const { files: all, problems, configPaths, isPartial } = await unpackArchives(given, options.scratch);
  const { readWith } = options;
  const privacy =
    readWith && configPaths.length > 0
      ? await readPrivacy({ ...readWith, configPaths: [...readWith.configPaths, ...configPaths] })
      : undefined;
  const summaryBuilder = new SummaryBuilder();
  for (const { file, reason } of problems) summaryBuilder.noteSkipped({ file }, reason);
  for (const { name, unreadReason } of all) if (unreadReason) summaryBuilder.noteUnread(name, unreadReason);
  const files = all.filter(({ unreadReason }) => unreadReason === undefined);
  summaryBuilder.summary.files = files.length;

  const importer = new Import(files, summaryBuilder, { ...options, ...privacy });
  if (isPartial) importer.markStoreUnreadable();
  const [logs, partlyRead]: [HistoryFile[], [HistoryFile, AsyncGenerator<HistoryRecord>][]] = [[], []];
  const sessions = files.filter(({ isSession }) => isSession);
  try {
    await importer.readAdjacentStores(files);
    for (const file of files.filter(({ isSession }) => !isSession)) {
      const records = importer.open(file);
      const firstRecords = await readFirstRecords(records);
      if (firstRecords.some(isAboutJobs)) {
        for (const record of firstRecords) await importer.importRecord(record, file);
        partlyRead.push([file, records]);
      } else {
        // The file is closed and reopened later, because there can be more logs than the limit on open files.
        await records.return(undefined);
        importer.forgetProgress(file);
        (firstRecords.at(-1)?.kind === "session" ? sessions : logs).push(file);
      }
    }
    await importer.sendDefinitions();
    if (sessions.length > 0) importer.indexRuns();
    for (const [file, records] of partlyRead)
      for await (const record of records) await importer.importRecord(record, file);
    for (const file of logs) for await (const record of importer.open(file)) await importer.importRecord(record, file);
    await importer.importSessions(sessions);
    return await importer.finish();
  } finally {
    for (const [, records] of partlyRead) await records.return(undefined);
  }
}

/** Reads up to and including the first valid record. */
async function readFirstRecords(records: AsyncGenerator<HistoryRecord>): Promise<HistoryRecord[]> {
  const firstRecords: HistoryRecord[] = [];
  for (let next = await records.next(); !next.done; next = await records.next()) {
    if (firstRecords.push(next.value) > MAX_LEADING_PROBLEMS || next.value.kind !== "problem") break;
  }
  return firstRecords;
}

/** Holds the state of one import. */
class Import {
  readonly #options: ImportOptions;
  readonly #catalogue = new JobCatalogue();
  /**
   * Jobs from the job stores (OpenClaw's files of job definitions) next to the run logs. A job's environment variables
   * must be redacted from its runs even when only the runs are imported.
   */
  readonly #adjacentJobs = new JobCatalogue();
  readonly #summaryBuilder: SummaryBuilder;
  readonly #batches: BatchSender;
  readonly #totalBytes: number;
  readonly #bytesRead = new Map<HistoryFile, number>();
  readonly #sentIds = new Set<string>();
  #allBytesRead = 0;
  #runLines = 0;
  #loggedRuns: LoggedRuns | undefined;

  constructor(files: readonly HistoryFile[], summaryBuilder: SummaryBuilder, options: ImportOptions) {
    this.#options = options;
    this.#summaryBuilder = summaryBuilder;
    this.#batches = new BatchSender(options.send, this.#summaryBuilder);
    this.#totalBytes = files.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  async readAdjacentStores(files: readonly HistoryFile[]): Promise<void> {
    for (const path of new Set(files.flatMap(({ storePaths = [] }) => storePaths))) {
      const file = { path, name: path, bytes: 0, isExplicitPath: false };
      for await (const record of readRecords(file, this.#options.scratch, () => undefined))
        if (record.kind === "store") this.#adjacentJobs.add(record, { file: path });
    }
  }

  markStoreUnreadable(): void {
    this.#catalogue.markStoreUnreadable();
  }

  open(file: HistoryFile): AsyncGenerator<HistoryRecord> {
    return readRecords(file, this.#options.scratch, (bytes) => {
      this.#allBytesRead += bytes;
      this.#bytesRead.set(file, (this.#bytesRead.get(file) ?? 0) + bytes);
    });
  }

  forgetProgress(file: HistoryFile): void {
    this.#allBytesRead -= this.#bytesRead.get(file) ?? 0;
    this.#bytesRead.delete(file);
  }

  /** Job definitions are sent before the runs, so that the runs appear under their jobs' names. */
  async sendDefinitions(): Promise<void> {
    for (const { event, location } of this.#catalogue.events(this.#options)) {
      if (typeof event === "string" || event.eventType !== "job_changed") continue;
      this.#sentIds.add(event.id);
      await this.#batches.add(event, location);
    }
  }

  async importRecord(record: HistoryRecord, { name, isBackup }: HistoryFile): Promise<void> {
    const location: FileLocation = { file: name, line: record.line };
    if (record.kind === "problem") {
      this.#summaryBuilder.noteSkipped(location, record.reason);
      if (/(^|[/\\])jobs\.json|\.sql(ite)?(\.gz)?$/.test(name)) this.#catalogue.markStoreUnreadable();
    } else if (record.kind === "session") {
      this.#summaryBuilder.noteSkipped(location, "It is a line of a transcript, in a file that is not a transcript.");
    } else if ("fields" in record) {
      await this.#batches.add(this.#convert(record, location), location);
    } else {
      if ("isPartial" in record && record.isPartial) this.#catalogue.markStoreUnreadable();
      for (const withoutId of this.#catalogue.add(record, location, isBackup))
        this.#summaryBuilder.noteSkipped(withoutId, "The job has no id.");
    }
    this.#reportProgress();
  }

  /** From now on, keeps the times and the session of each run in memory. Only an import with transcripts needs them. */
  indexRuns(): void {
    this.#loggedRuns = new LoggedRuns();
  }

  async importSessions(files: readonly HistoryFile[]): Promise<void> {
    if (this.#loggedRuns === undefined) return;
    const known = { runs: this.#loggedRuns, definedIds: this.#catalogue.definedIds };
    const { summary } = this.#summaryBuilder;
    const sessionsWithTurns = new Set<string>();
    for (const file of [...files.filter((each) => !isTrajectory(each)), ...files.filter(isTrajectory)]) {
      // A trajectory, OpenClaw's debugging record of a session, only repeats part of its session's transcript.
      const isRepeat = isTrajectory(file) && sessionsWithTurns.has(sessionIdOf(file));
      let hasRecords = false;
      if (!isRepeat && (await mayHoldJobTurns(file, known))) {
        for await (const record of sessionRecordsOf(file, this.open(file), known)) {
          hasRecords = true;
          if (record.kind === "problem") await this.importRecord(record, file);
          else await this.#importTurn(record, { file: file.name, line: record.turn.line }, known);
          if (record.kind === "turn") sessionsWithTurns.add(sessionIdOf(file));
        }
      } else this.#allBytesRead += file.bytes;
      if (!isRepeat && !hasRecords) {
        summary.files--;
        if (known.runs.hasSession(sessionIdOf(file)))
          this.#summaryBuilder.noteUnread(file.name, "A run names this session, but the run's steps are not in it.");
        else summary.chats++;
      }
      this.#reportProgress();
    }
  }

  async #importTurn(
    { turn, source, agentId }: Extract<SessionRecord, { kind: "turn" }>,
    location: FileLocation,
    { runs }: KnownJobs,
  ): Promise<void> {
    const { jobId, logged, startedAt, messages } = turn;
    const skip = (reason: string): void => this.#summaryBuilder.noteSkipped(location, reason);
    if (logged === undefined) {
      if (source === "trajectory") return skip("A trajectory is read only for a run that is in a run log.");
      if (jobId.endsWith("***")) return skip("The job's id is masked, and no job or run log matches it.");
      if (isUnfinished(turn) && Math.abs(this.#options.now - (messages.at(-1)?.at ?? startedAt)) < STILL_RUNNING_MS)
        return skip("The run may still be in progress.");
    }
    const redactor = redactorFor(this.#jobOf(jobId), this.#options.redactor);
    const isLoggedAsOk = logged !== undefined && runs.hasOkLine(logged);
    this.#summaryBuilder.summary.turns++;
    this.#catalogue.noteTurn(jobId, logged?.runAtMs ?? startedAt, location);
    await this.#batches.addTurn(
      turnEventsOf(turn, { ...this.#options, redactor, source, agentId, isLoggedAsOk }),
      location,
    );
  }

  #reportProgress(): void {
    this.#options.onProgress?.(Math.min(this.#allBytesRead / this.#totalBytes, 1), this.#summaryBuilder.summary);
  }

  #jobOf(id: string): Fields {
    return this.#catalogue.jobOf(id) ?? this.#adjacentJobs.jobOf(id) ?? {};
  }

  async finish(): Promise<ImportSummary> {
    for (const { event, location } of this.#catalogue.events(this.#options))
      if (typeof event === "string" || !this.#sentIds.has(event.id)) await this.#batches.add(event, location);
    const list = this.#catalogue.listEvent(this.#options);
    if (list) await this.#batches.add(list.event, list.location);
    await this.#batches.finish();
    return this.#summaryBuilder.summary;
  }

  #convert(
    { kind, fields }: Extract<HistoryRecord, { kind: "run" | "event" | "log" }>,
    location: FileLocation,
  ): EventOrSkipReason {
    if (kind !== "run") return (kind === "log" ? logEventOf : nativeEventOf)(fields, this.#options);
    const event = runEventOf(fields, (id) => this.#jobOf(id), this.#options);
    if (typeof event === "string") return event;
    this.#catalogue.noteRun(String(event.jobId), Number(event.runAtMs), location);
    this.#loggedRuns?.add(event);
    // If two lines have the same time, the later line wins.
    return Object.assign(event, { seq: ++this.#runLines });
  }
}
