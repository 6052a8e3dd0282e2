import { type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "../bulk.ts";
import { hasAnyTag } from "./tags.ts";

/** The instances, the jobs and the time range that a query covers. */
export interface Scope {
  /** Undefined means all instances. */
  instanceIds: string[] | undefined;
  /** If set, the scope has only the jobs with any of these tags, and no run outside a job. */
  tags?: string[] | undefined;
  from: number;
  to: number;
}

export const MAX_SCOPE_MS = 3 * 366 * 86_400_000;

export const timestamp = (time: number): SQL => sql`${new Date(time).toISOString()}::timestamptz`;

/** A timestamp column as epoch milliseconds, for a query that Drizzle does not map. */
export const epoch = (column: string): SQL => sql.raw(`round(date_part('epoch', ${column}) * 1000)`);

export function ofInstances({ instanceIds }: Pick<Scope, "instanceIds">, column: string): SQL {
  return isAnyOfOrAll(sql.raw(column), instanceIds);
}

export function ofTags({ tags }: Pick<Scope, "tags">, jobIdColumn: string): SQL {
  return hasAnyTag(sql.raw(jobIdColumn), tags);
}

/**
 * Returns the condition that a row is in the scope. The table or alias must have `instance_id` and `started_at`, and
 * `job_id` if the scope has tags.
 */
export function within(scope: Scope, alias: string): SQL {
  const startedAt = sql.raw(`${alias}.started_at`);
  return sql`${ofInstances(scope, `${alias}.instance_id`)} and ${ofTags(scope, `${alias}.job_id`)} and ${startedAt} >= ${timestamp(scope.from)} and ${startedAt} < ${timestamp(scope.to)}`;
}

/** A run that started longer ago than this before a scope's time range is assumed to have no step within it. */
const MAX_RUN_MS = 86_400_000;

/** Returns a subquery of the steps in the scope. Steps have no job, so those of tagged jobs are reached through runs. */
export function stepsWithin(scope: Scope): SQL {
  if (scope.tags === undefined) return sql`(select * from steps s where ${isStepOfRunWithin(scope)})`;
  return sql`(select s.* from runs r
    join run_parts p on p.instance_id = r.instance_id and p.run_id = r.id
    join steps s on s.instance_id = p.instance_id and s.part_id = p.id
    where ${isStepOfRunWithin(scope)})`;
}

/** The condition of `stepsWithin`, for a step `s`. With tags, it also needs the step's run as `r`. */
export function isStepOfRunWithin(scope: Scope): SQL {
  const isInRange = within({ ...scope, tags: undefined }, "s");
  if (scope.tags === undefined) return isInRange;
  return sql`${within({ ...scope, from: scope.from - MAX_RUN_MS }, "r")} and ${isInRange}`;
}

/** Listing every instance id lets the planner use the indexes whose first column is the instance id. */
function isAnyOfOrAll(column: SQL, ids: string[] | undefined): SQL {
  return ids === undefined ? sql`${column} = any(array(select id from instances))` : isAnyOf(column, ids);
}
