import { and, eq, ne } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import type { N8nConnectionRow, N8nProgress, OpenExecution } from "@/db/schema/n8n.ts";
import { runs } from "@/db/schema/runs.ts";
import { turnPartId } from "../ids.ts";
import { type Execution, type N8nClient, N8nError, type Workflow } from "./client.ts";
import {
  describeFailure,
  endEvent,
  hasEnded,
  type JobExecution,
  lostEvent,
  runIdOf,
  startEvent,
  zoneIn,
} from "./executions.ts";
import { type Listing, listExecutions, readResults } from "./read.ts";
import { hasScheduleTrigger, isScheduled, jobEvents, ownSetting, timeoutSecondsOf } from "./workflows.ts";

/** What has changed in an n8n since the previous poll. */
export interface Changes {
  live: object[];
  /** The events of the executions that had ended before the first poll. */
  history: object[];
  progress: N8nProgress;
  /** The latest start of an execution by its schedule, or 0. */
  lastExecutedAt: number;
  /** False if a limit ended the listing early, so that some executions may not have been read. */
  isComplete: boolean;
}

const LISTING_BUDGET_MS = 25_000;
const READING_BUDGET_MS = 45_000;
/** An execution that ended this long before the previous poll is not stored, because retention may have deleted it. */
const MAX_LATENESS_MS = 20 * 3_600_000;
const ZONE_CHECK_EVERY_MS = 3_600_000;
const MAX_ZONE_SAMPLES = 3;
/**
 * A run's end cannot be changed once it is stored. So if n8n fails to send a failed execution's error, the run is kept
 * open for up to this long while later polls try again.
 */
const MAX_UNREAD_MS = 60_000;

export async function readChanges(
  db: Queryable,
  client: N8nClient,
  { instanceId, url, apiKey, timeZone, progress: before }: N8nConnectionRow,
  now: number,
): Promise<Changes> {
  const startedAt = performance.now();
  const within = (budgetMs: number) => (): boolean => performance.now() - startedAt < budgetMs;
  // Workflows are read last, so that the list has every workflow that these executions belong to.
  const listing = await listExecutions(client, before, within(LISTING_BUDGET_MS));
  const all = await client.workflows();
  const workflows = new Map(all.filter(isScheduled).map((workflow) => [workflow.id, workflow]));
  const ofJobs = listing.executions.flatMap((execution) => asJobExecution(execution, workflows, before) ?? []);
  const recent = ofJobs.filter(
    ({ id, stoppedAt }) =>
      before === null ||
      Number(id) > before.lastId ||
      id in before.open ||
      (stoppedAt ?? now) > before.polledAt - MAX_LATENESS_MS,
  );
  const ended = await withoutStoredEnds(db, instanceId, recent.filter(hasEnded));
  const unsuccessful = ended.filter(({ status }) => status !== "success");
  const hasTime = within(READING_BUDGET_MS);
  const failures = await readResults(
    client,
    unsuccessful,
    (result, { status }) => describeFailure(result, status, apiKey),
    hasTime,
  );
  const unread = unsuccessful.flatMap((execution) => {
    const failure = failures.get(execution.id);
    const unreadSince = before?.open[execution.id]?.unreadSince ?? now;
    // The first poll's failures are history, and would alert if a later poll stored them.
    const mayRetry = before !== null && failure instanceof N8nError && failure.isTransient;
    return mayRetry && now - unreadSince < MAX_UNREAD_MS ? { ...execution, unreadSince } : [];
  });
  const open = [...ofJobs.filter((execution) => !hasEnded(execution)), ...unread];

  const scheduled = ofJobs.filter(({ mode, hasStarted }) => mode === "trigger" && hasStarted);
  const defaultZone = await learnZone(client, scheduled.filter(hasEnded), workflows, before, now, hasTime);
  const savesSuccesses = before?.savesSuccesses || showsSavedSuccess(listing.executions, all);
  const defaults = { zone: timeZone ?? defaultZone?.name ?? null, savesSuccesses };
  const jobs = jobEvents([...workflows.values()], defaults, before?.digests ?? {}, now);

  const endings = ended
    .filter(({ id }) => !unread.some((execution) => execution.id === id))
    .toReversed()
    .flatMap((execution) => [startEvent(execution, now), endEvent(execution, failures.get(execution.id), url, now)]);
  const starts = open.filter(({ id, hasStarted }) => hasStarted && !before?.open[id]?.hasStarted);
  const lost = listing.deletedIds.flatMap((id) => before?.open[id] ?? []).filter(({ hasStarted }) => hasStarted);
  return {
    live: [
      ...jobs.events,
      ...(before === null ? [] : endings),
      ...starts.map((execution) => startEvent(execution, now)),
      ...lost.map((execution) => lostEvent(execution, now)),
    ],
    history: before === null ? endings : [],
    progress: {
      polledAt: now,
      lastId: Number(listing.executions[0]?.id) || (before?.lastId ?? 0),
      open: stillOpen(before, listing, open),
      digests: jobs.digests,
      savesSuccesses,
      defaultZone,
    },
    lastExecutedAt: scheduled.reduce((latest, execution) => Math.max(latest, execution.startedAt ?? 0), 0),
    isComplete: listing.isComplete,
  };
}

/** Returns undefined for an execution that does not become a run. */
function asJobExecution(
  execution: Execution,
  workflows: ReadonlyMap<string, Workflow>,
  before: N8nProgress | null,
): JobExecution | undefined {
  const { id, status, startedAt } = execution;
  const known = before?.open[id];
  const workflow = workflows.get(execution.workflowId ?? "");
  // n8n deletes such an execution when it succeeds, so it is stored only once it has failed.
  const mayVanish = workflow && !hasEnded(execution) && ownSetting(workflow, "saveDataSuccessExecution") === "none";
  const workflowId = known?.workflowId ?? (mayVanish ? undefined : workflow?.id);
  if (workflowId === undefined) return undefined;
  return {
    ...execution,
    workflowId,
    timeoutSeconds: workflow && timeoutSecondsOf(workflow),
    runId: known?.runId ?? runIdOf(execution),
    hasStarted: known?.hasStarted || (status !== "new" && startedAt !== null),
    hasWaited: known?.hasWaited || status === "waiting",
  };
}

function stillOpen(
  before: N8nProgress | null,
  { executions, deletedIds }: Listing,
  open: readonly JobExecution[],
): Record<string, OpenExecution> {
  const read = new Set([...executions.map(({ id }) => id), ...deletedIds]);
  return Object.fromEntries([
    ...Object.entries(before?.open ?? {}).filter(([id]) => !read.has(id)),
    ...open.map(({ id, runId, workflowId, hasStarted, hasWaited, unreadSince }) => [
      id,
      { runId, workflowId, hasStarted, hasWaited, unreadSince },
    ]),
  ]);
}

async function withoutStoredEnds(db: Queryable, instanceId: string, ended: JobExecution[]): Promise<JobExecution[]> {
  const idOf = ({ runId }: JobExecution): string => turnPartId(instanceId, runId);
  const stored = await db
    .select({ id: runs.id })
    .from(runs)
    .where(and(eq(runs.instanceId, instanceId), isAnyOf(runs.id, ended.map(idOf)), ne(runs.status, "running")));
  const storedIds = new Set(stored.map(({ id }) => id));
  return ended.filter((execution) => !storedIds.has(idOf(execution)));
}

/**
 * True if these executions show that the n8n saves successful executions by default. Those started by hand in n8n's
 * editor are saved under another setting, and so prove nothing.
 */
function showsSavedSuccess(executions: readonly Execution[], workflows: readonly Workflow[]): boolean {
  const idsUsingDefault = new Set<unknown>(
    workflows.flatMap((workflow) => (ownSetting(workflow, "saveDataSuccessExecution") ? [] : workflow.id)),
  );
  return executions.some(
    ({ status, mode, workflowId }) => status === "success" && mode !== "manual" && idsUsingDefault.has(workflowId),
  );
}

/** Reads the n8n's default time zone from the latest executions of the workflows that use it. */
async function learnZone(
  client: N8nClient,
  scheduled: readonly JobExecution[],
  workflows: ReadonlyMap<string, Workflow>,
  before: N8nProgress | null,
  now: number,
  hasTime: () => boolean,
): Promise<N8nProgress["defaultZone"]> {
  const known = before?.defaultZone ?? null;
  if (known !== null && now - known.checkedAt < ZONE_CHECK_EVERY_MS) return known;
  const samples = scheduled.filter(({ workflowId }) => {
    const workflow = workflows.get(workflowId);
    return workflow !== undefined && hasScheduleTrigger(workflow) && !ownSetting(workflow, "timezone");
  });
  if (samples.length === 0) return known;
  for (const sample of samples.slice(0, MAX_ZONE_SAMPLES)) {
    const name = (await readResults(client, [sample], zoneIn, hasTime)).get(sample.id);
    if (typeof name === "string") return { name, checkedAt: now };
  }
  return { name: known?.name ?? null, checkedAt: now };
}
