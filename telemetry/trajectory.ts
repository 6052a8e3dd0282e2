import { and, asc, desc, eq, inArray, lte, sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { readPrompt, readStepArguments, readStepResults } from "@/db/queries/events.ts";
import { listChildRuns, partIdsOf, type Run } from "@/db/queries/runs.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobVersions } from "@/db/schema/jobs.ts";
import { steps } from "@/db/schema/runs.ts";
import { type Trajectory, trajectoryOf } from "./atif.ts";

/** These limits apply to a run and all of its subagents together. */
const MAX_STEPS = 20_000;
const MAX_RUNS = 200;

/** Loads a run and its subagents as one document in the Agent Trajectory Interchange Format (ATIF). */
export function readTrajectory(db: Queryable, run: Run): Promise<Trajectory> {
  const seen = new Set<string>();
  let remainingSteps = MAX_STEPS;
  const read = async (current: Run): Promise<Trajectory> => {
    seen.add(current.id);
    const found = await db
      .select()
      .from(steps)
      .where(and(eq(steps.instanceId, current.instanceId), inArray(steps.partId, partIdsOf(current))))
      .orderBy(asc(steps.startedAt), asc(steps.rank))
      .limit(remainingSteps + 1);
    const rows = found.slice(0, remainingSteps);
    remainingSteps -= rows.length;
    const ids = rows.map(({ partId, id }) => `${partId}:${id}`);
    const [args, results, prompt, version, children] = await Promise.all([
      readStepArguments(db, current, ids),
      readStepResults(db, current, ids),
      readPrompt(db, current).then((text) => text ?? readJobPrompt(db, current)),
      readGatewayVersion(db, current),
      listChildRuns(db, current),
    ]);
    const subagents: Trajectory[] = [];
    for (const child of children) if (!seen.has(child.id) && seen.size < MAX_RUNS) subagents.push(await read(child));
    // `droppedToolCount` counts the calls whose events a full spool dropped.
    const isTruncated =
      found.length > rows.length ||
      subagents.length < children.length ||
      current.droppedToolCount > 0 ||
      current.timelinePruned;
    return trajectoryOf({ run: current, steps: rows, args, results, prompt, version, subagents, isTruncated });
  };
  return read(run);
}

/** Returns the job's prompt as it was when the run started. */
async function readJobPrompt(db: Queryable, { instanceId, jobId, startedAt }: Run): Promise<string | undefined> {
  if (jobId === null) return undefined;
  const { definition } = jobVersions;
  const [version] = await db
    .select({
      prompt: sql<string | null>`coalesce(${definition} #>> '{payload,message}', ${definition} #>> '{payload,text}')`,
    })
    .from(jobVersions)
    .where(
      and(eq(jobVersions.instanceId, instanceId), eq(jobVersions.jobId, jobId), lte(jobVersions.seenAt, startedAt)),
    )
    .orderBy(desc(jobVersions.seenAt))
    .limit(1);
  return version?.prompt ?? undefined;
}

/**
 * The heartbeat describes only the current gateway process, so the version is unknown for runs that started before it.
 */
async function readGatewayVersion(db: Queryable, { instanceId, startedAt }: Run): Promise<string | undefined> {
  const [{ heartbeat, heartbeatAt } = {}] = await db.select().from(instances).where(eq(instances.id, instanceId));
  const { openclawVersion, uptimeMs = 0 } = (heartbeat ?? {}) as { openclawVersion?: string; uptimeMs?: number };
  return startedAt >= (heartbeatAt ?? 0) - uptimeMs ? openclawVersion : undefined;
}
