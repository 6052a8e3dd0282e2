import { type SQL, type SQLWrapper, sql } from "drizzle-orm";
import { z } from "zod";
import { isAnyOf } from "../bulk.ts";
import type { Queryable } from "../client.ts";

export const tagSchema = z
  .string()
  .trim()
  .toLowerCase()
  .normalize()
  .regex(/^[\p{L}\p{M}\p{N}_.:/-]{1,40}$/u, "Must be 1 to 40 letters, digits or any of _ . : / -");

export const tagListSchema = z
  .array(tagSchema)
  .max(50)
  .transform((tags) => [...new Set(tags)].sort());

export const tagParameter = z
  .string()
  .transform((text) => text.split(","))
  .pipe(tagListSchema)
  .describe("Tags, separated by commas. Matches the jobs that have any of them.")
  .optional();

export type TagCount = { tag: string; jobs: number };

const likePattern = (pattern: string): string =>
  String.raw`replace(regexp_replace(${pattern}, '[\\%_]', '\\\&', 'g'), '*', '%')`;

/** A job that names no agent runs under the gateway's default agent, which only its runs show. */
const AGENT_OF_JOB = `coalesce(tagged.definition ->> 'agentId', (
  select agent_id from (select agent_id from runs where job_id = tagged.id order by started_at desc limit 20) latest
  where agent_id is not null limit 1))`;

/**
 * A join of each tag rule, as `rule`, with the jobs that it matches, as `tagged`. The rules are read through an array,
 * for which Postgres assumes few rows. It never analyses a table as small as `tag_rules` and would assume hundreds of
 * rows, which would turn on JIT compilation. `offset 0` makes it build the pattern once for a rule, and not for each job.
 */
export const RULE_MATCHES = sql.raw(`(
  select rule.*, ${likePattern("case when strpos(rule.name, '*') > 0 then rule.name else '*' || rule.name || '*' end")} as name_pattern
  from unnest(array(select r from tag_rules r)) rule offset 0) rule join jobs tagged on case
  when tagged.name not ilike rule.name_pattern then false
  when rule.agent is null then true else ${AGENT_OF_JOB} ilike ${likePattern("rule.agent")} end`);

/** A subquery of `job_id` and `tag`. A pair can appear more than once. */
const JOB_TAGS = sql`(select job_id, tag from job_tags union all
  select tagged.id, rule.tag from ${RULE_MATCHES})`;

/** An array of the ids of the jobs that have any of the tags. Postgres computes it once for a query. */
export function jobIdsTagged(tags: readonly string[]): SQL {
  return sql`array(select distinct job_id from ${JOB_TAGS} t where ${isAnyOf(sql`tag`, tags)})`;
}

/** The condition that a job has any of the tags. It is true if `tags` is undefined. */
export function hasAnyTag(jobId: SQLWrapper, tags: readonly string[] | undefined): SQL {
  return tags === undefined ? sql`true` : sql`${jobId} = any(${jobIdsTagged(tags)})`;
}

/** Maps each job's id to its tags, in alphabetical order. Jobs without tags are left out. */
export async function readJobTags(db: Queryable, jobIds: readonly string[]): Promise<Map<string, string[]>> {
  if (jobIds.length === 0) return new Map();
  const rows = await db.execute<{ jobId: string; tags: string[] }>(sql`
    select job_id as "jobId", json_agg(distinct tag order by tag) as tags from ${JOB_TAGS} t
    where ${isAnyOf(sql`job_id`, jobIds)} group by 1`);
  return new Map(rows.map(({ jobId, tags }) => [jobId, tags]));
}

/** Adds each job's tags to it. */
export async function withTags<Job extends { id: string }>(
  db: Queryable,
  jobs: readonly Job[],
): Promise<(Job & { tags: string[] })[]> {
  const tags = await readJobTags(
    db,
    jobs.map(({ id }) => id),
  );
  return jobs.map((job) => ({ ...job, tags: tags.get(job.id) ?? [] }));
}

/** Lists the tags that a job or a rule has, in alphabetical order. `jobs` leaves out removed jobs. */
export async function listTags(db: Queryable): Promise<TagCount[]> {
  const rows = await db.execute<TagCount>(sql`
    select t.tag, (count(distinct j.id) filter (where not j.removed))::int as jobs
    from (select * from ${JOB_TAGS} t union all select null, tag from tag_rules) t left join jobs j on j.id = t.job_id
    group by 1 order by 1`);
  return [...rows];
}

export async function listTagNames(db: Queryable): Promise<string[]> {
  const rows = await db.execute<{ tag: string }>(
    sql`select tag from job_tags union select tag from tag_rules order by 1`,
  );
  return rows.map(({ tag }) => tag);
}

/** Keeps the items that concern a job with any of the tags, or all of them if `tags` is undefined. */
export async function filterByTags<Item extends { jobIds: string[] } | { jobId: string }>(
  db: Queryable,
  items: Item[],
  tags: readonly string[] | undefined,
): Promise<Item[]> {
  if (tags === undefined) return items;
  const [row] = await db.execute<{ ids: string[] }>(sql`select to_json(${jobIdsTagged(tags)}) as ids`);
  const tagged = new Set(row?.ids);
  return items.filter((item) => ("jobIds" in item ? item.jobIds : [item.jobId]).some((id) => tagged.has(id)));
}
