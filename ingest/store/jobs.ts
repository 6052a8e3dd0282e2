import { and, eq, getTableColumns, type SQL } from "drizzle-orm";
import { isAnyOf, upsertStatement, writeTogether } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { columnsOf, type Read, readTogether } from "@/db/read-together.ts";
import { type InstanceRow, instances } from "@/db/schema/instances.ts";
import { type JobRow, jobs, jobVersions } from "@/db/schema/jobs.ts";
import { jobIdOf } from "../ids.ts";
import { greatest, isImportedSortKey, sortKeyOf } from "../order.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { sourceJobIdOf } from "../runs/event-facts.ts";

const JOB_EVENTS = new Set(["job_changed", "job_state", "job_removed"]);

/** A definition is large and seldom changes, so it is never read here, and is present only if it is to be written. */
type Job = Omit<JobRow, "definition"> & Partial<Pick<JobRow, "definition">>;
const { definition: _definition, ...COLUMNS_READ } = getTableColumns(jobs);

/** The changes that a batch makes to jobs. `statementsFor` takes the result of `read`. */
export interface JobUpdate {
  read: Read<Job[]>;
  statementsFor(stored: readonly Job[]): Promise<(SQL | undefined)[]>;
}

/** Updates jobs from new events. A job that a run refers to gets a row even if its definition never arrives. */
export async function applyToJobs(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  now: number,
): Promise<void> {
  const { read, statementsFor } = jobUpdateOf(tx, instance, newEvents, now);
  const [stored] = await readTogether(tx, read);
  await writeTogether(tx, await statementsFor(stored));
}

/** Returns the two steps of `applyToJobs`, for a caller that sends them together with other statements. */
export function jobUpdateOf(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  now: number,
): JobUpdate {
  const firstSeen = new Map<string, number>();
  for (const event of newEvents) {
    const sourceId = sourceJobIdOf(event);
    // Imported history was not monitored when it happened, so the job counts as first seen now.
    const at = event.envelope.imported ? now : event.ts;
    if (sourceId !== undefined) firstSeen.set(sourceId, Math.min(at, firstSeen.get(sourceId) ?? at));
  }
  const hasList = newEvents.some(({ body }) => body?.eventType === "job_list");
  const ids = [...firstSeen.keys()].map((sourceId) => jobIdOf(instance.id, sourceId));
  const affected = and(eq(jobs.instanceId, instance.id), hasList ? undefined : isAnyOf(jobs.id, ids));
  return {
    read: columnsOf(jobs, COLUMNS_READ, hasList || ids.length > 0 ? affected : undefined),
    statementsFor: (stored) => jobStatements(tx, instance, newEvents, firstSeen, stored),
  };
}

async function jobStatements(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  firstSeen: ReadonlyMap<string, number>,
  stored: readonly Job[],
): Promise<(SQL | undefined)[]> {
  const jobEvents = newEvents.filter(({ envelope }) => JOB_EVENTS.has(envelope.eventType));
  const before = new Map(stored.map((job) => [job.sourceId, job]));
  const rows = new Map(stored.map((job) => [job.sourceId, { ...job }]));
  for (const [sourceId, at] of firstSeen) {
    const job = rows.get(sourceId) ?? placeholderJob(instance.id, sourceId, at);
    job.firstSeenAt = Math.min(job.firstSeenAt, at);
    rows.set(sourceId, job);
  }
  for (const event of jobEvents) {
    const job = rows.get(event.envelope.jobId ?? "");
    if (job) applyJobEvent(job, event);
  }
  for (const { body } of newEvents) {
    if ((body?.eventType !== "cron_finished" && body?.eventType !== "turn_start") || body.jobName === undefined)
      continue;
    const job = rows.get(body.jobId ?? "");
    if (job?.definitionOrder === null && (job.name === job.sourceId || body.jobName < job.name))
      job.name = body.jobName;
  }
  const listed = new Set(instance.jobList);
  const importedList = await keepNewestImportedList(tx, instance, newEvents);
  const importedIds = new Set(importedList?.jobIds);
  for (const job of rows.values()) {
    const isUnlisted = job.definedAt !== null && (instance.jobListAt ?? 0) > job.definedAt && !listed.has(job.sourceId);
    const isMissingFromImport =
      isImportedSortKey(job.definitionOrder) &&
      (importedList?.at ?? -1) >= (job.definedAt ?? 0) &&
      !importedIds.has(job.sourceId) &&
      !listed.has(job.sourceId);
    job.removed = isUnlisted || isMissingFromImport || (job.removalOrder ?? "") > (job.definitionOrder ?? "");
    job.imported = isImportedSortKey(job.definitionOrder ?? job.removalOrder);
  }
  const changed = [...rows.values()].filter((job) => differs(job, before.get(job.sourceId)));
  const redefined = changed.filter(({ definition }) => definition !== undefined);
  const others = changed.filter(({ definition }) => definition === undefined);
  const versions = jobEvents.flatMap((event) => versionOf(instance.id, event) ?? []);
  return [upsertStatement(jobs, redefined), upsertStatement(jobs, others), upsertStatement(jobVersions, versions)];
}

function differs(job: Job, stored: Job | undefined): boolean {
  return (Object.keys(job) as (keyof Job)[]).some((field) => job[field] !== stored?.[field]);
}

/** Of two lists with the same time, the one that is imported later is kept. */
async function keepNewestImportedList(
  tx: Transaction,
  { id, importedJobList: stored }: InstanceRow,
  newEvents: readonly ParsedEvent[],
): Promise<InstanceRow["importedJobList"]> {
  let newest = stored;
  for (const { body, envelope, ts } of newEvents)
    if (body?.eventType === "job_list" && envelope.imported && ts >= (newest?.at ?? 0))
      newest = { at: ts, jobIds: body.jobIds };
  if (newest !== stored) await tx.update(instances).set({ importedJobList: newest }).where(eq(instances.id, id));
  return newest;
}

function placeholderJob(instanceId: string, sourceId: string, firstSeenAt: number): Job {
  return {
    instanceId,
    id: jobIdOf(instanceId, sourceId),
    sourceId,
    name: sourceId,
    enabled: true,
    removed: false,
    imported: false,
    definitionOrder: null,
    stateOrder: null,
    removalOrder: null,
    state: null,
    firstSeenAt,
    definedAt: null,
    stateAt: null,
    removedAt: null,
  };
}

function applyJobEvent(job: Job, event: ParsedEvent): void {
  const { body } = event;
  const order = sortKeyOf(event);
  if (body?.eventType === "job_removed") {
    job.removalOrder = greatest(job.removalOrder, order);
    job.removedAt = greatest(job.removedAt, event.ts);
  }
  if (body?.eventType === "job_state" && order > (job.stateOrder ?? "")) {
    job.state = body.state;
    job.stateOrder = order;
    job.stateAt = event.ts;
  }
  if (body?.eventType === "job_changed" && order > (job.definitionOrder ?? "")) {
    job.definition = body.definition;
    job.definitionOrder = order;
    job.definedAt = event.ts;
    job.name = body.definition.name || job.sourceId;
    job.enabled = body.definition.enabled !== false;
  }
}

function versionOf(
  instanceId: string,
  { body, envelope, id, ts }: ParsedEvent,
): typeof jobVersions.$inferSelect | undefined {
  if (body?.eventType !== "job_changed" || body.partial || envelope.imported) return undefined;
  const { definition, digest, payloadDigest = null } = body;
  return {
    instanceId,
    jobId: jobIdOf(instanceId, body.jobId),
    eventId: id,
    seenAt: ts,
    digest,
    payloadDigest,
    definition,
  };
}
