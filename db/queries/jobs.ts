import { and, asc, eq, inArray, sql } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "../client.ts";
import { type JobRow, jobs } from "../schema/jobs.ts";
import { cursorOf, epochMs, type Page, pageOf, pageSize, plainText } from "./cursor.ts";
import { conditionOf, healthEvidenceOf, type JobCondition } from "./job-health.ts";
import { listOf } from "./run-query.ts";
import { hasAnyTag, tagParameter, withTags } from "./tags.ts";

export interface Job extends JobCondition {
  id: string;
  instanceId: string;
  /** The job's id on the gateway. */
  sourceId: string;
  name: string;
  enabled: boolean;
  removed: boolean;
  tags: string[];
  firstSeenAt: number;
  definition: Record<string, unknown> | null;
  state: Record<string, unknown> | null;
}

export interface JobName {
  id: string;
  instanceId: string;
  name: string;
  removed: boolean;
}

export const jobQuerySchema = z.object({
  instance: listOf(plainText),
  tag: tagParameter,
  limit: pageSize.unwrap().default(500),
  cursor: cursorOf(z.tuple([epochMs, plainText])).optional(),
});

/** Newest first. */
export async function listJobs(
  db: Queryable,
  { instance, tag, limit, cursor }: z.output<typeof jobQuerySchema>,
  now: number,
): Promise<Page<Job>> {
  const rows = await db
    .select({
      id: jobs.id,
      instanceId: jobs.instanceId,
      sourceId: jobs.sourceId,
      name: jobs.name,
      enabled: jobs.enabled,
      removed: jobs.removed,
      firstSeenAt: jobs.firstSeenAt,
      definition: jobs.definition,
      state: jobs.state,
      evidence: healthEvidenceOf("jobs", now),
    })
    .from(jobs)
    .where(
      and(
        instance && inArray(jobs.instanceId, instance),
        hasAnyTag(jobs.id, tag),
        cursor &&
          sql`(${jobs.firstSeenAt}, ${jobs.id}) < (${new Date(cursor[0]).toISOString()}::timestamptz, ${cursor[1]})`,
      ),
    )
    .orderBy(sql`${jobs.firstSeenAt} desc, ${jobs.id} desc`)
    .limit(limit + 1);
  const items = rows.map(({ evidence, ...job }) => ({ ...job, ...conditionOf(evidence, now) }));
  return pageOf(await withTags(db, items), limit, ({ firstSeenAt, id }) => [firstSeenAt, id]);
}

export async function findJob(db: Queryable, id: string): Promise<JobRow | undefined> {
  return /^\w+$/.test(id) ? (await db.select().from(jobs).where(eq(jobs.id, id)))[0] : undefined;
}

export function listJobsById(db: Queryable, ids: string[]): Promise<JobRow[]> {
  return db.select().from(jobs).where(inArray(jobs.id, ids)).orderBy(asc(jobs.name));
}

const MODEL_SAMPLE_RUNS = 300;

/** Lists the models of an instance's latest successful runs as "provider/model", most used first. */
export async function listModelsInUse(db: Queryable, instanceId: string): Promise<string[]> {
  const rows = await db.execute<{ name: string }>(sql`
    select provider || '/' || model as name from (
      select status, provider, model from runs where instance_id = ${instanceId} order by started_at desc limit ${MODEL_SAMPLE_RUNS}) r
    where status = 'ok' and provider is not null and model is not null group by 1 order by count(*) desc`);
  return rows.map(({ name }) => name);
}

export function listJobNames(db: Queryable): Promise<JobName[]> {
  return db
    .select({ id: jobs.id, instanceId: jobs.instanceId, name: jobs.name, removed: jobs.removed })
    .from(jobs)
    .orderBy(asc(jobs.removed), asc(sql`lower(${jobs.name})`));
}
