import { and, arrayContains, asc, desc, eq, isNull, or, sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { findRun } from "@/db/queries/runs.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { readTimeline } from "@/db/queries/timeline.ts";
import { incidents } from "@/db/schema/health.ts";
import type { JobRow } from "@/db/schema/jobs.ts";
import { repairs } from "@/db/schema/repairs.ts";
import { alignCalls, callsOf, MAX_CALLS, type Pair } from "../comparison/align.ts";
import { GROUP_WINDOW_MS } from "../rules/grouping.ts";
import { MINUTE } from "../words.ts";
import { CONDITIONS, JOB_RUN_COLUMNS } from "./episodes.ts";
import type { Boot, ChangeLog, Episode, Evidence, Version } from "./evidence.ts";

/** A shared problem can reach another job a little before this job's last good run, or after its recovery. */
const OVERLAP_MS = 15 * MINUTE;
const MAX_RUNS_PER_OTHER_JOB = 5;
const MAX_REPAIRS = 100;

/** Leaves out the versions that only repeat the one before. */
export function loadVersions(db: Queryable, { instanceId, id }: JobRow): Promise<Version[]> {
  return db.execute<Version & Record<string, unknown>>(sql`
    select ${epoch("seen_at")} as "seenAt", payload_digest as "payloadDigest", definition from (
      select *, (definition, payload_digest) is distinct from (lag(definition) over w, lag(payload_digest) over w) as is_new
      from job_versions where instance_id = ${instanceId} and job_id = ${id} window w as (order by seen_at, event_id)
    ) versions where is_new order by seen_at, event_id`);
}

/** Loads the gateway's starts from the one that was current at the given time. */
export function loadBoots(db: Queryable, instanceId: string, since: number): Promise<Boot[]> {
  return db.execute<Boot & Record<string, unknown>>(sql`
    select ${epoch("started_at")} as "startedAt", openclaw_version as "openclawVersion" from boots
    where instance_id = ${instanceId} and started_at >= coalesce(
      (select max(started_at) from boots where instance_id = ${instanceId} and started_at <= ${timestamp(since)}), '-infinity')
    order by started_at`);
}

export async function loadRepairs(db: Queryable, job: JobRow, offsetMs: number): Promise<ChangeLog["repairs"]> {
  const rows = await db
    .select({ title: repairs.title, changes: repairs.changes })
    .from(repairs)
    .where(and(eq(repairs.instanceId, job.instanceId), arrayContains(repairs.jobIds, [job.id])))
    .orderBy(desc(repairs.updatedAt))
    .limit(MAX_REPAIRS);
  return rows.reverse().flatMap(({ title, changes }) =>
    changes.flatMap(({ jobId, state, appliedAt, endedAt, judgedByRunId }) => {
      if (jobId !== job.id || appliedAt === undefined) return [];
      const undoneAt = state === "undone" && endedAt !== undefined ? endedAt - offsetMs : undefined;
      return { title, judgedByRunId, appliedAt: appliedAt - offsetMs, undoneAt };
    }),
  );
}

/** Returns no pairs unless the calls of both runs are on record. */
export async function loadPairs(db: Queryable, { first, goodBefore, problem }: Episode): Promise<Pair[]> {
  if (goodBefore === undefined || ["missed", "skipped", "undelivered"].includes(problem)) return [];
  const [base, own] = await Promise.all(
    [goodBefore, first].map(async ({ id }) => {
      const run = await findRun(db, id);
      if (run === undefined || run.timelinePruned || run.toolCount === null) return undefined;
      return callsOf((await readTimeline(db, run)).steps).slice(0, MAX_CALLS);
    }),
  );
  return base && own ? alignCalls(base, own) : [];
}

export function loadNearbyRuns(db: Queryable, job: JobRow, episode: Episode): Promise<Evidence["nearby"]> {
  const { problem, first, goodBefore, goodAfter } = episode;
  const latest = CONDITIONS[problem].start ? first : episode.latest;
  const start = Math.min(goodBefore?.startedAt ?? 0, first.startedAt - OVERLAP_MS);
  const from = Math.max(latest.startedAt - GROUP_WINDOW_MS, start);
  const to = Math.min(
    latest.startedAt + GROUP_WINDOW_MS,
    (goodAfter?.startedAt ?? Number.POSITIVE_INFINITY) + OVERLAP_MS,
  );
  const hasCause = problem === "failed" ? sql`r.cause is not distinct from ${latest.cause}` : sql`true`;
  return db.execute<Evidence["nearby"][number]>(sql`
    select ${JOB_RUN_COLUMNS}, j.id as "jobId", j.name as "jobName" from jobs j cross join lateral (
      select * from runs r where r.job_id = j.id and r.started_at between ${timestamp(from)} and ${timestamp(to)}
      and ${CONDITIONS[problem].start ?? CONDITIONS[problem].bad} and ${hasCause} order by r.started_at desc limit ${MAX_RUNS_PER_OTHER_JOB}) r
    where j.instance_id = ${job.instanceId} and j.id <> ${job.id} order by r.started_at desc`);
}

export function loadOpenIncidents(db: Queryable, { instanceId, id }: JobRow): Promise<Evidence["incidents"]> {
  return db
    .select({ id: incidents.id, rule: incidents.rule, title: incidents.title, nextStep: incidents.nextStep })
    .from(incidents)
    .where(
      and(
        eq(incidents.instanceId, instanceId),
        incidents.isWatched.getSQL(),
        isNull(incidents.resolvedAt),
        or(arrayContains(incidents.jobIds, [id]), eq(incidents.rule, "silent")),
      ),
    )
    .orderBy(asc(incidents.severity), desc(incidents.openedAt));
}
