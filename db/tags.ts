import { asc, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { publishChange } from "./changes.ts";
import type { Queryable } from "./client.ts";
import { nameSchema } from "./names.ts";
import { RULE_MATCHES, readJobTags, tagListSchema, tagSchema } from "./queries/tags.ts";
import { newId } from "./random-id.ts";
import { RequestError } from "./request-error.ts";
import { jobTags, type TagRuleRow, tagRules } from "./schema/tags.ts";

/** `jobs` is the number of jobs that the rule matches, without removed ones. */
export type TagRule = TagRuleRow & { jobs: number };

export interface JobTags {
  /** The tags that were set by hand. */
  tags: string[];
  /** Those, and the tags that rules give. */
  allTags: string[];
}

const MAX_RULES = 100;

export const jobTagsSchema = z.strictObject({ tags: tagListSchema });

export const newTagRuleSchema = z
  .strictObject({ tag: tagSchema, name: nameSchema.optional(), agent: nameSchema.optional() })
  .refine(({ name, agent }) => (name ?? agent) !== undefined, "A rule needs a name or an agent to match");

export async function readTagsOfJob(db: Queryable, jobId: string): Promise<JobTags> {
  const own = await db.select().from(jobTags).where(eq(jobTags.jobId, jobId)).orderBy(asc(jobTags.tag));
  return { tags: own.map(({ tag }) => tag), allTags: (await readJobTags(db, [jobId])).get(jobId) ?? [] };
}

export async function writeTagsOfJob(db: Queryable, jobId: string, tags: readonly string[]): Promise<void> {
  await db.delete(jobTags).where(eq(jobTags.jobId, jobId));
  if (tags.length > 0)
    await db
      .insert(jobTags)
      .values(tags.map((tag) => ({ jobId, tag })))
      .onConflictDoNothing();
  await announceChange(db);
}

export async function listTagRules(db: Queryable): Promise<TagRule[]> {
  const rules = await db.select().from(tagRules).orderBy(asc(tagRules.tag), asc(tagRules.createdAt));
  const counts = await db.execute<{ id: string; jobs: number }>(
    sql`select rule.id, count(*)::int as jobs from ${RULE_MATCHES} where not tagged.removed group by 1`,
  );
  return rules.map((rule) => ({ ...rule, jobs: counts.find(({ id }) => id === rule.id)?.jobs ?? 0 }));
}

export async function createTagRule(
  db: Queryable,
  { tag, name, agent }: z.output<typeof newTagRuleSchema>,
  now: number,
): Promise<TagRule> {
  if ((await db.$count(tagRules)) >= MAX_RULES)
    throw new RequestError("conflict", `There can be at most ${MAX_RULES} tag rules.`);
  const rule = { id: newId(), tag, name: name ?? null, agent: agent ?? null, createdAt: now };
  await db.insert(tagRules).values(rule);
  await announceChange(db);
  return { ...rule, jobs: (await listTagRules(db)).find(({ id }) => id === rule.id)?.jobs ?? 0 };
}

export async function deleteTagRule(db: Queryable, id: string): Promise<TagRuleRow> {
  const [rule] = await db.delete(tagRules).where(eq(tagRules.id, id)).returning();
  if (rule === undefined) throw new RequestError("not_found", "There is no such tag rule.");
  await announceChange(db);
  return rule;
}

/** Tags decide which incidents are silenced and where they are sent. */
function announceChange(db: Queryable): Promise<void> {
  return publishChange(db, { topic: "incidents" });
}
