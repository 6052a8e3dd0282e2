import { sql } from "drizzle-orm";
import { WHOLE_TURN_PREFIX } from "@/contract/runtimes.ts";
import type { Queryable } from "@/db/client.ts";
import { DAY } from "../words.ts";
import { modelNameOf } from "./names.ts";
import type { ModelName } from "./types.ts";

/** The durations of one model's calls. Two spellings of a name give two of these. */
export type TimedCalls = ModelName & { durationsMs: number[] };

export interface Latency {
  medianMs: number;
  p95Ms: number;
  calls: number;
}

const LATEST_STEPS = 5000;

/** A step that stands for a whole turn includes the turn's tool calls, so it says nothing about latency. */
export async function loadTimedCalls(db: Queryable, instanceId: string, now: number): Promise<TimedCalls[]> {
  const rows = await db.execute<{ provider: string; model: string | null; durationsMs: number[] }>(sql`
    select preview as provider, name as model, json_agg(duration_ms) as "durationsMs" from (
      select id, type, preview, name, duration_ms, outcome from steps
      where instance_id = ${instanceId} and started_at > ${new Date(now - DAY).toISOString()}::timestamptz
      order by started_at desc limit ${LATEST_STEPS}) latest
    where type = 'model' and outcome = 'ok' and preview is not null and duration_ms is not null
      and not starts_with(id, ${`model:${WHOLE_TURN_PREFIX}`})
    group by 1, 2`);
  return rows.map(({ provider, model, durationsMs }) => ({ ...modelNameOf(provider, model), durationsMs }));
}

export function latencyOf(calls: readonly TimedCalls[]): Latency | null {
  // `concat` copies whole arrays, which is many times faster than `flatMap`.
  const durations = new Int32Array(([] as number[]).concat(...calls.map(({ durationsMs }) => durationsMs))).sort();
  const percentile = (fraction: number): number => durations[Math.ceil(fraction * durations.length) - 1] ?? 0;
  return calls.length === 0 ? null : { medianMs: percentile(0.5), p95Ms: percentile(0.95), calls: durations.length };
}
