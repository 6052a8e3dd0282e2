import { asc, eq, sql } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "@/db/client.ts";
import { SEVERITIES } from "@/db/enums.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { type RunFilters, runFiltersSchema } from "@/db/queries/run-query.ts";
import { newId } from "@/db/random-id.ts";
import { RequestError } from "@/db/request-error.ts";
import { type IncidentRow, incidents, type SearchRule, searchRules } from "@/db/schema/health.ts";

/** Every health check evaluates every rule. */
const MAX_RULES = 50;
/** The parameters of the runs page that say nothing about a future run. */
const IGNORED_PARAMETERS = new Set(["from", "to", "range", "sort", "order", "limit", "cursor", "open"]);

/** Keeps a query string's filters, in one order, so that equal searches are equal strings. */
function normalizeQuery(query: string): string {
  const given = new URLSearchParams(query);
  const names = [...new Set(given.keys())].filter((name) => !IGNORED_PARAMETERS.has(name)).sort();
  const pairs = names.map((name) => [name, given.getAll(name).filter(Boolean).join().trim()]);
  return new URLSearchParams(pairs.filter(([, value]) => value !== "")).toString();
}

function problemWith(query: string): string | undefined {
  if (query === "") return "Needs a filter other than a time, such as tool=exec&outcome=blocked";
  const parameters = Object.fromEntries(new URLSearchParams(query));
  // A misspelt filter would be ignored, and the rule would then match every run.
  const unknown = Object.keys(parameters).find((name) => !Object.hasOwn(runFiltersSchema.shape, name));
  if (unknown !== undefined) return `Runs have no filter named ${JSON.stringify(unknown.slice(0, 50))}`;
  const [issue] = runFiltersSchema.safeParse(parameters).error?.issues ?? [];
  return issue && `${String(issue.path[0])}: ${issue.message}`;
}

export const newSearchRuleSchema = z.strictObject({
  name: plainText
    .trim()
    .min(1)
    .max(100)
    .transform((text) => text.toWellFormed()),
  severity: z.enum(SEVERITIES).default("warning"),
  query: z
    .string()
    .max(8000)
    .describe("The filters of GET /runs, as a query string. Times, sorting and paging are dropped.")
    .transform(normalizeQuery)
    .superRefine((query, context) => {
      const message = problemWith(query);
      if (message !== undefined) context.addIssue({ code: "custom", message });
    }),
});

export function filtersOfRule({ query }: SearchRule): RunFilters {
  return runFiltersSchema.parse(Object.fromEntries(new URLSearchParams(query)));
}

/** Oldest first. */
export function listSearchRules(db: Queryable): Promise<SearchRule[]> {
  return db.select().from(searchRules).orderBy(asc(searchRules.createdAt), asc(searchRules.id));
}

/** Call this in a transaction, whose lock keeps two requests from both passing the checks. */
export async function createSearchRule(
  tx: Queryable,
  input: z.output<typeof newSearchRuleSchema>,
  by: string,
  now: number,
): Promise<SearchRule> {
  await tx.execute(sql`lock table ${searchRules} in share row exclusive mode`);
  const existing = await listSearchRules(tx);
  const same = existing.find(({ query }) => query === input.query);
  if (same) throw new RequestError("conflict", `The rule “${same.name}” already alerts on this search.`);
  if (existing.length >= MAX_RULES)
    throw new RequestError("conflict", `There can be at most ${MAX_RULES} search rules. Remove one first.`);
  const rule = { id: newId(), ...input, createdBy: by, createdAt: now };
  await tx.insert(searchRules).values(rule);
  return rule;
}

export const keyOfSearch = ({ id }: Pick<SearchRule, "id">): string => `search ${id}`;

/** Returns the rule that opened an incident, unless it has been removed. */
export async function findSearchRuleOf(
  db: Queryable,
  { id, rule }: Pick<IncidentRow, "id" | "rule">,
): Promise<SearchRule | undefined> {
  if (rule !== "search") return undefined;
  const [incident] = await db.select({ key: incidents.key }).from(incidents).where(eq(incidents.id, id));
  return (await listSearchRules(db)).find((searchRule) => keyOfSearch(searchRule) === incident?.key);
}

export async function deleteSearchRule(db: Queryable, id: string): Promise<SearchRule> {
  const [rule] = await db.delete(searchRules).where(eq(searchRules.id, id)).returning();
  if (rule === undefined) throw new RequestError("not_found", "There is no such search rule.");
  return rule;
}
