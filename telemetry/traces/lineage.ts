import { createHash } from "node:crypto";
import { sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { findRun, type Run } from "@/db/queries/runs.ts";
import type { StepRow } from "@/db/schema/runs.ts";

/*
 * Determines which trace a run belongs to. Trace and span ids are derived from run ids. Collectors have already stored
 * these ids, so the way they are derived must never change.
 */

export interface SpanRef {
  traceId: string;
  spanId: string;
}

/** The position of a run's span: its trace, its parent span and its size budget. */
export interface Placement extends SpanRef {
  /** The parent run's span. It is in the same trace, unless that trace already has the maximum number of subagents. */
  parent?: SpanRef;
  /** The maximum total size of this run's spans. */
  maxBytes: number;
}

/*
 * Tempo silently drops the spans of a trace beyond 5,000,000 bytes, even though it responds with 200. Runs are exported
 * separately, so each run has a fixed budget: the root run gets ROOT_BYTES, and the nth subagent gets
 * FIRST_SUBAGENT_BYTES / n. The budgets add up to 4.2 MB.
 */
const ROOT_BYTES = 1_500_000;
const FIRST_SUBAGENT_BYTES = 600_000;
const MAX_SUBAGENTS = 50;
const MAX_DEPTH = 10;

const hexHash = (length: number, ...parts: string[]): string =>
  createHash("sha256").update(parts.join("\0")).digest("hex").slice(0, length);

export const traceIdOf = (rootRunId: string): string => hexHash(32, "trace", rootRunId);
export const runSpanId = (runId: string): string => hexHash(16, "run", runId);
export const stepSpanId = ({ partId, id }: Pick<StepRow, "partId" | "id">): string => hexHash(16, "step", partId, id);

export type PlacementFinder = (run: Pick<Run, "id" | "parentRunId">) => Promise<Placement>;

/** Returns a function that finds a run's placement. It caches parents and descendants, so use it for one pass only. */
export function createPlacementFinder(db: Queryable): PlacementFinder {
  const parentOf = memoize(async (id) => (await findRun(db, id))?.parentRunId ?? null);
  const traceRunIdsOf = memoize(async (id) => [id, ...(await listDescendants(db, [id])).slice(0, MAX_SUBAGENTS)]);
  return async (run) => {
    const standalone = { traceId: traceIdOf(run.id), spanId: runSpanId(run.id), maxBytes: ROOT_BYTES };
    const ancestors: string[] = [];
    for (let id = run.parentRunId; id !== null && ancestors.length <= MAX_DEPTH; id = await parentOf(id))
      ancestors.push(id);
    const [parentId, rootId] = [ancestors[0], ancestors.at(-1)];
    // Runs that name each other as parents have no root.
    if (parentId === undefined || rootId === undefined || ancestors.length > MAX_DEPTH) return standalone;
    const traceRunIds = await traceRunIdsOf(rootId);
    const position = traceRunIds.indexOf(run.id);
    const parent = {
      traceId: traceIdOf(position > 0 || traceRunIds.includes(parentId) ? rootId : parentId),
      spanId: runSpanId(parentId),
    };
    return position > 0
      ? { ...standalone, traceId: parent.traceId, parent, maxBytes: FIRST_SUBAGENT_BYTES / position }
      : { ...standalone, parent };
  };
}

/** Lists the ids of the runs' subagents at any depth, oldest first. */
export async function listDescendants(db: Queryable, runIds: Iterable<string>): Promise<string[]> {
  // The planner cannot estimate a recursive query's rows, and given plain joins it reads all the parts.
  const rows = await db.execute<{ id: string }>(sql`
    with recursive family as (
      select instance_id, id, null::timestamptz(3) as started_at from runs where ${isAnyOf(sql`id`, runIds)}
      union select child.instance_id, child.id, child.started_at from family f
        cross join lateral (select id from run_parts where instance_id = f.instance_id and run_id = f.id offset 0) p
        cross join lateral (
          select instance_id, id, started_at from runs where instance_id = f.instance_id and parent_part_id = p.id offset 0) child)
    select id from family where started_at is not null order by started_at, id`);
  return rows.map(({ id }) => id);
}

function memoize<T>(read: (id: string) => Promise<T>): (id: string) => Promise<T> {
  const cache = new Map<string, Promise<T>>();
  return (id) => {
    const value = cache.get(id) ?? read(id);
    cache.set(id, value);
    return value;
  };
}
