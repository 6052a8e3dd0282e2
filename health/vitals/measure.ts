import { type SQL, sql } from "drizzle-orm";
import { cancelledSql } from "@/db/cancelled.ts";
import type { Queryable } from "@/db/client.ts";
import type { Vital } from "@/db/enums.ts";
import { isTimeZone, offsetIn } from "@/db/zones.ts";
import type { Gateway } from "../monitored.ts";
import { DAY, HOUR } from "../words.ts";
import { GIGABYTE, rateOf, type Sample } from "./thresholds.ts";

/** The instance-wide statistics that the rules need. They are stored as JSON in `instance_health.measurements`. */
export interface Measurements {
  vitals: Record<Vital, Sample>;
  /** The success rate counting only the failures that no other incident covers, and the latest such runs' ids. */
  uncovered: Sample & { runIds: string[] };
  costToday: number;
  /** True if some of `costToday` is estimated from list prices. Absent from what the first release stored. */
  isCostEstimated?: boolean;
  /** The number of the current day since 1970, in the gateway's time zone. */
  day: number;
  bootStartedAt: number | null;
  /** The number of successful runs since that boot that used a model, up to 10. */
  modelRuns: number;
  /** True if no turn was reported for any of the latest three successful agent job runs since that boot. */
  areTurnsUnseen: boolean;
}

type Statistics = Record<string, number | null>;

const NOT_REPORTED: Sample = { value: null, samples: null };

/**
 * Computes an instance's vitals and other statistics in one query. Only runs that are timed by the gateway's clock
 * (`sequenced`) count towards `modelRuns` and `areTurnsUnseen`.
 */
export async function measure(db: Queryable, gateway: Gateway, now: number): Promise<Measurements> {
  const { id, heartbeat, offsetMs, importedAt } = gateway;
  const gatewayNow = now - offsetMs;
  const zoneOffset = isTimeZone(heartbeat?.timeZone) ? offsetIn(heartbeat.timeZone, gatewayNow) : 0;
  const midnight = gatewayNow - ((gatewayNow + zoneOffset) % DAY);
  const at = (time: number): SQL => sql`${new Date(time).toISOString()}::timestamptz`;
  const [hourAgo, dayAgo] = [at(gatewayNow - HOUR), at(gatewayNow - DAY)];
  // A sender other than the plugin does not say why a chat was interrupted, but most likely its user stopped it.
  const isCounted = sql`r.instance_id = ${id} and r.started_at > ${dayAgo} and r.due_at is null and r.status <> 'skipped' and not r.imported
    and not ${sql.raw(cancelledSql("r"))} and not (r.status = 'interrupted' and r.job_id is null and r.cause = 'other')`;
  // Vitals and the budget can page someone, so imported history is left out.
  const isLiveStep =
    now - (importedAt ?? 0) > DAY
      ? sql`true`
      : sql`not exists (select from run_parts p where p.instance_id = ${id} and p.id = steps.part_id and p.facts @> '{"imported": true}')`;

  const [row] = await db.execute<Statistics & { failureIdsWithoutIncident: string[]; areTurnsUnreported: boolean }>(sql`
    with boot as (select max(started_at) as at from boots where instance_id = ${id}),
    failures_without_incident as (
      -- The failed rule covers jobs and recurring turns. Any other failure is covered while an incident has the same cause.
      select r.id, r.started_at from runs r where ${isCounted} and r.status <> 'ok' and r.job_id is null and r.kind not in ('heartbeat', 'cron') and not exists (
        select from incidents i where i.instance_id = ${id} and (i.resolved_at is null or i.resolved_at >= r.started_at)
          and (i.cause = r.cause and r.cause <> 'other' or r.cause = 'gateway_restart' and i.rule in ('silent', 'restarts'))
          and i.opened_at <= r.started_at + interval '1 hour'))
    select * from
      (select count(*)::int as runs, (count(*) filter (where status = 'ok'))::int as successes,
        count(input_tokens)::int as "tokenRuns", avg(input_tokens + coalesce(output_tokens, 0))::float8 as tokens,
        count(model)::int as "retriable" from runs r where ${isCounted}) runs,
      (select coalesce(sum(cost_usd), 0) as "costToday", sum(cost_usd) filter (where cost_source = 'estimated') as "estimatedCostToday"
       from runs where instance_id = ${id} and started_at >= ${at(midnight)} and not imported) cost,
      (select count(*)::int as "failuresWithoutIncident", to_jsonb(coalesce((array_agg(id order by started_at desc))[1:20], '{}')) as "failureIdsWithoutIncident" from failures_without_incident) failures,
      (select (count(*) filter (where type = 'tool'))::int as calls,
        (count(*) filter (where type = 'tool' and outcome = 'error'))::int as "callErrors",
        (count(duration_ms) filter (where type = 'tool'))::int as "timedCalls",
        percentile_cont(0.99) within group (order by duration_ms) filter (where type = 'tool') / 1000 as "toolSeconds",
        (count(duration_ms) filter (where type = 'model'))::int as "modelCalls",
        percentile_cont(0.5) within group (order by duration_ms) filter (where type = 'model') / 1000 as "modelSeconds"
       from steps where instance_id = ${id} and started_at > ${hourAgo} and outcome <> 'open' and ${isLiveStep}) steps,
      (select count(*)::int as retried from (
        select from steps where instance_id = ${id} and started_at > ${dayAgo} and type = 'retry' and ${isLiveStep} group by part_id having count(*) > 2) r) retried,
      (select coalesce(max(n), 0)::int as compactions from (
        select count(*) as n from events where instance_id = ${id} and type = 'compaction' and ts > ${dayAgo}
          and payload ->> 'phase' = 'started' and not payload ? 'imported' group by payload ->> 'agentId') c) compactions,
      (select count(*)::int as restarts from boots where instance_id = ${id} and started_at > ${dayAgo}
        and started_at > (select min(started_at) from boots where instance_id = ${id})) restarts,
      (select (extract(epoch from boot.at) * 1000)::float8 as "bootStartedAt",
        (select count(*)::int from (
          -- Without "order by", the planner expects to find ten rows early, and scans every run if there are fewer.
          select from runs where instance_id = ${id} and started_at > boot.at and sequenced and status = 'ok' and model is not null
          order by started_at desc limit 10) m) as "modelRuns",
        (select count(*) = 3 and count(tool_count) = 0 from (
          select tool_count from runs where instance_id = ${id} and started_at > greatest(boot.at, ${dayAgo}) and sequenced and status = 'ok'
            and (tool_count is null or model is not null) order by started_at desc limit 3) t) as "areTurnsUnreported"
       from boot) since_boot`);

  const numberAt = (name: string): number => Number(row?.[name] ?? 0);
  const average = (name: string, samples: string): Sample => ({
    value: row?.[name] ?? null,
    samples: numberAt(samples),
  });
  const fromPlugin = (value: number | undefined): Sample =>
    heartbeat === null || value === undefined || !Number.isFinite(value) ? NOT_REPORTED : { value, samples: 1 };
  const { memory } = heartbeat ?? {};
  return {
    vitals: {
      success_rate: rateOf(numberAt("successes"), numberAt("runs")),
      heap: fromPlugin(memory?.heapLimitBytes ? (100 * memory.heapUsedBytes) / memory.heapLimitBytes : undefined),
      restarts: fromPlugin(numberAt("restarts")),
      tool_error_rate: rateOf(numberAt("callErrors"), numberAt("calls")),
      tool_latency: average("toolSeconds", "timedCalls"),
      model_latency: heartbeat === null ? NOT_REPORTED : average("modelSeconds", "modelCalls"),
      tokens_per_run: average("tokens", "tokenRuns"),
      compactions: fromPlugin(numberAt("compactions")),
      connections: fromPlugin(heartbeat?.connections),
      retry_rate: heartbeat === null ? NOT_REPORTED : rateOf(numberAt("retried"), numberAt("retriable")),
      disk_free: fromPlugin((heartbeat?.diskFreeBytes ?? Number.NaN) / GIGABYTE),
      cpu: fromPlugin(heartbeat?.cpuPercent),
    },
    uncovered: {
      ...rateOf(numberAt("runs") - numberAt("failuresWithoutIncident"), numberAt("runs")),
      runIds: row?.failureIdsWithoutIncident ?? [],
    },
    costToday: numberAt("costToday"),
    isCostEstimated: numberAt("estimatedCostToday") > 0,
    day: Math.floor((gatewayNow + zoneOffset) / DAY),
    bootStartedAt: row?.bootStartedAt ?? null,
    modelRuns: numberAt("modelRuns"),
    areTurnsUnseen: row?.areTurnsUnreported === true,
  };
}
