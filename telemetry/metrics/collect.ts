import { sql } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { CAUSES, RUN_STATUSES, SEVERITIES } from "@/db/enums.ts";
import { type Instance, listInstances } from "@/db/queries/instances.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { metricTotals, type TotalsRow } from "@/db/schema/telemetry.ts";
import { readAtifStatus } from "../atif-folder.ts";
import { readBacklogs } from "../backlog.ts";
import { type Amounts, DURATION_BOUNDS_SECONDS, TOKEN_TYPES } from "../counting/increments.ts";
import { IDLE_SERIES_MS, MAX_KEYS } from "../counting/totals.ts";
import type { ExportPlan } from "../settings.ts";
import { type MetricName, type Sample, VITAL_METRICS } from "./catalogue.ts";

/* Every value is read from Postgres, so all replicas report the same values and a restart does not reset them. */

type JobSummary = {
  id: string;
  instanceId: string;
  name: string;
  enabled: boolean;
  removed: boolean;
  lastSuccessAt: number | null;
  /**
   * Failed runs since the last successful one. It is read from `standing`, the stored summary of a job's recent runs.
   */
  failures: number;
};

/** Adds a sample, unless the value is null. */
type AddSample = (name: MetricName, value: Sample["value"] | null, labels?: Sample["labels"]) => void;

const SETTLED_STATUSES = RUN_STATUSES.filter((status) => status !== "running");

export async function collectMetrics(db: Queryable, plan: ExportPlan, now: number): Promise<Sample[]> {
  const { version, targets, atifDirectory } = plan;
  const [instances, totals, jobs, incidents, [server], backlogs] = await Promise.all([
    listInstances(db, now),
    db.select().from(metricTotals).orderBy(metricTotals.key),
    // A job's series start at 0 before its first run, because Prometheus would otherwise not see that run as an
    // increase.
    db.execute<JobSummary>(sql`
      select j.id, j.instance_id as "instanceId", left(j.name, 200) as name, j.enabled, j.removed,
        (h.standing ->> 'lastSuccessAt')::float8 as "lastSuccessAt", coalesce((h.standing #>> '{failures,count}')::int, 0) as failures
      from jobs j left join job_health h on h.instance_id = j.instance_id and h.job_id = j.id
      left join metric_totals t on t.instance_id = j.instance_id and t.dimension = 'job' and t.key = j.id
      where t.key is not null or not j.removed and j.definition #>> '{schedule,kind}' is distinct from 'at'
        and (j.definition is not null or j.first_seen_at > ${timestamp(now - IDLE_SERIES_MS)})
      order by t.key is null, j.first_seen_at, j.id`),
    db.execute<{ instanceId: string; severity: string; open: number }>(sql`
      select instance_id as "instanceId", severity, count(*)::int as open from incidents where is_watched and resolved_at is null group by 1, 2`),
    db.execute<{ alertAt: number | null; startedAt: number }>(sql`
      select (select ${epoch("min(created_at)")} from deliveries where state = 'pending') as "alertAt",
        (select ${epoch("coalesce(min(started_at), now())")} from uptime) as "startedAt"`),
    readBacklogs(db, now),
  ]);

  const samples: Sample[] = [];
  const createSampleAdder =
    (shared: Sample["labels"], since: number | undefined): AddSample =>
    (name, value, labels) => {
      if (value !== null) samples.push({ name, value, labels: { ...shared, ...labels }, since });
    };
  for (const instance of instances) {
    const add = createSampleAdder({ gateway: instance.name }, instance.createdAt);
    const belongsToInstance = ({ instanceId }: { instanceId: string }): boolean => instanceId === instance.id;
    addGatewaySamples(add, instance);
    addTotalsSamples(add, totals.filter(belongsToInstance), jobs.filter(belongsToInstance).slice(0, MAX_KEYS.job));
    for (const severity of SEVERITIES)
      add("open_incidents", incidents.find((row) => belongsToInstance(row) && row.severity === severity)?.open ?? 0, {
        severity,
      });
  }
  const add = createSampleAdder({}, server?.startedAt);
  for (const { signal, lagMs, refused, rejected } of backlogs) {
    add("export_rejected_total", rejected, { signal });
    if (signal === "metrics") continue;
    add("export_lag_seconds", targets[signal] ? lagMs / 1000 : 0, { signal });
    add("export_refused", refused, { signal });
  }
  if (atifDirectory !== undefined)
    add("export_lag_seconds", (await readAtifStatus(db, atifDirectory, now)).lagMs / 1000, { signal: "atif" });
  add("alert_lag_seconds", Math.max(now - (server?.alertAt ?? now), 0) / 1000);
  add("build_info", 1, { version });
  return samples;
}

function addGatewaySamples(add: AddSample, instance: Instance): void {
  const { liveness, lastContactAt, completeUpToAt, clockOffsetMs, heartbeat, droppedEvents, vitals } = instance;
  add("gateway_last_contact_timestamp_seconds", lastContactAt && lastContactAt / 1000);
  // A `silent` gateway has stopped sending heartbeats.
  if (liveness === "connected" || liveness === "silent") {
    add("gateway_up", Number(liveness === "connected"));
    add("gateway_spooled_events", (heartbeat?.spool as { events: number } | undefined)?.events ?? null);
    add("gateway_dropped_events_total", droppedEvents);
  }
  if (liveness === "connected" && typeof heartbeat?.uptimeMs === "number")
    add("gateway_uptime_seconds", heartbeat.uptimeMs / 1000);
  // Every event that is older than `completeUpToAt` has arrived.
  if (lastContactAt !== null && completeUpToAt !== null)
    add("ingest_lag_seconds", Math.max(lastContactAt - completeUpToAt - (clockOffsetMs ?? 0), 0) / 1000);
  for (const { name: vital, value, severity } of vitals) {
    if (value === null) continue;
    const name = VITAL_METRICS[vital];
    add(name, name.endsWith("_ratio") ? value / 100 : name.endsWith("_bytes") ? Math.round(value * 1e9) : value);
    add("vital_level", severity === null ? 0 : SEVERITIES.indexOf(severity) + 1, { vital });
  }
}

function addTotalsSamples(add: AddSample, rows: readonly TotalsRow[], jobs: readonly JobSummary[]): void {
  const totalsBy = (wanted: TotalsRow["dimension"]): Map<string, Amounts> =>
    new Map(rows.filter(({ dimension }) => dimension === wanted).map(({ key, totals }) => [key, totals]));
  const [byJob, byCause] = [totalsBy("job"), totalsBy("cause")];
  for (const { id, name, enabled, removed, lastSuccessAt, failures } of jobs) {
    // In Prometheus 2, `.*` does not match a line break, so a job with one in its name would be missing from
    // dashboards.
    const labels = { job_name: name.replace(/\s+/g, " "), job_id: id };
    addJobSamples(add, labels, byJob.get(id) ?? {});
    add("job_last_success_timestamp_seconds", lastSuccessAt && lastSuccessAt / 1000, labels);
    add("job_consecutive_failures", failures, labels);
    add("job_enabled", Number(enabled && !removed), labels);
  }
  // A key in brackets, such as `(one-shot)` or `(other)`, holds runs that are not counted under a job of their own.
  for (const [key, totals] of byJob) if (key.startsWith("(")) addJobSamples(add, { job_name: key }, totals);
  for (const cause of CAUSES) add("run_failures_total", byCause.get(cause)?.runs ?? 0, { cause });
  for (const [tool, totals] of totalsBy("tool"))
    for (const outcome of ["ok", "error", "blocked"])
      add("tool_outcomes_total", totals[outcome] ?? 0, { tool, outcome });
  for (const [model, totals] of totalsBy("model")) {
    for (const type of TOKEN_TYPES) add("model_tokens_total", totals[type] ?? 0, { model, type });
    add("model_cost_usd_total", totals.cost ?? 0, { model });
  }
}

function addJobSamples(add: AddSample, labels: Sample["labels"], totals: Amounts): void {
  const total = (field: string): number => totals[field] ?? 0;
  for (const status of SETTLED_STATUSES) {
    add("runs_total", total(status), { ...labels, status });
    add("runs_withdrawn_total", totals[`withdrawn ${status}`] ?? null, { ...labels, status });
  }
  const counts = [...DURATION_BOUNDS_SECONDS, Infinity].map((bound) => total(`within ${bound}`));
  add("run_duration_seconds", { counts, sum: total("seconds") }, labels);
  add("cancelled_runs_total", totals.cancelled ?? null, labels);
  add("undelivered_runs_total", total("undelivered"), labels);
  add("tool_calls_total", total("calls"), labels);
  add("tool_errors_total", total("errors"), labels);
  add("tool_blocks_total", total("blocks"), labels);
  add("retries_total", total("retry"), labels);
  add("compactions_total", total("compaction"), labels);
  for (const type of TOKEN_TYPES) add("tokens_total", total(type), { ...labels, type });
  add("cost_usd_total", total("cost"), labels);
}
