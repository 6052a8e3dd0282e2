import type { Vital } from "@/db/enums.ts";

/*
 * Lists every metric, without its `tidewatch_` prefix. OTLP uses the same names and no unit, so Grafana does not rename
 * them and one dashboard works for both OTLP and Prometheus scraping. The labels `job` and `instance` are not used,
 * because Prometheus reserves them.
 */

export const METRICS = {
  runs_total: "Settled runs, by job and status.",
  runs_withdrawn_total: "Runs counted under a status that a late event then corrected.",
  run_failures_total: "Runs that failed, timed out, were interrupted or were missed, by cause.",
  run_duration_seconds: "How long runs took.",
  cancelled_runs_total: "Interrupted runs that someone cancelled, which are not failures.",
  undelivered_runs_total: "Runs whose result could not be delivered.",
  job_last_success_timestamp_seconds: "When the job's last successful run ended.",
  job_consecutive_failures: "Failed runs since the job's last successful run.",
  job_enabled: "1 if the job is enabled.",
  tool_calls_total: "Tool calls, by job.",
  tool_errors_total: "Tool calls that failed, by job.",
  tool_blocks_total: "Calls that a policy blocked, by job.",
  tool_outcomes_total: "Finished tool calls, by tool and outcome.",
  retries_total: "Retries of a model call, by job.",
  compactions_total: "Context compactions during runs, by job.",
  tokens_total: "Tokens, by job and type. Input leaves out cached tokens.",
  cost_usd_total: "Reported or estimated cost in US dollars, by job.",
  model_tokens_total: "Tokens, by the model that ended each run.",
  model_cost_usd_total: "Reported or estimated cost in US dollars, by the model that ended each run.",
  open_incidents: "Open incidents, by severity.",
  gateway_up: "1 while the gateway's plugin sends heartbeats.",
  gateway_uptime_seconds: "How long the gateway's process had been running at its last heartbeat.",
  gateway_last_contact_timestamp_seconds: "When the instance last sent anything.",
  gateway_spooled_events: "Events waiting in the plugin's spool.",
  gateway_dropped_events_total: "Events that a full spool dropped.",
  vital_success_ratio: "Successful runs in the last day, as a share of all.",
  vital_heap_ratio: "The gateway's heap, as a share of its limit.",
  vital_restarts: "Gateway restarts in the last day.",
  vital_tool_error_ratio: "Failed tool calls in the last hour, as a share of all.",
  vital_tool_latency_seconds: "The 99th percentile of tool calls in the last hour.",
  vital_model_latency_seconds: "The median model call in the last hour.",
  vital_tokens_per_run: "Mean tokens of a run in the last day.",
  vital_compactions: "The most compactions of one agent in the last day.",
  vital_connections: "The gateway's open connections.",
  vital_retry_ratio: "Runs with more than two retries in the last day, as a share of all.",
  vital_disk_free_bytes: "Free space on the disk that holds the gateway's state.",
  vital_cpu_ratio: "The gateway's CPU use in the last five minutes, as a share of one core.",
  vital_level: "0 for a healthy vital, 1 for a warning, 2 for critical.",
  ingest_lag_seconds: "How old the newest event was when the plugin last sent.",
  export_lag_seconds: "How long the oldest unsent export has waited.",
  export_refused: "Runs and log records that the collector refused.",
  export_rejected_total: "Spans, points and records that the collector dropped from accepted requests.",
  alert_lag_seconds: "How long the oldest unsent alert has waited.",
  build_info: "Always 1. Its label is the server's version.",
} as const;

export type MetricName = keyof typeof METRICS;

/** The dashboard shows rates as percentages, but the `_ratio` metrics follow Prometheus and range from 0 to 1. */
export const VITAL_METRICS: Readonly<Record<Vital, MetricName>> = {
  success_rate: "vital_success_ratio",
  heap: "vital_heap_ratio",
  restarts: "vital_restarts",
  tool_error_rate: "vital_tool_error_ratio",
  tool_latency: "vital_tool_latency_seconds",
  model_latency: "vital_model_latency_seconds",
  tokens_per_run: "vital_tokens_per_run",
  compactions: "vital_compactions",
  connections: "vital_connections",
  retry_rate: "vital_retry_ratio",
  disk_free: "vital_disk_free_bytes",
  cpu: "vital_cpu_ratio",
};

export interface Distribution {
  /** One count for each bucket bound, plus one for larger values. The counts are not cumulative. */
  counts: number[];
  sum: number;
}

export interface Sample {
  name: MetricName;
  labels: Record<string, string>;
  value: number | Distribution;
  /** A counter's start time. It is earlier than the first increment and does not change when the server restarts. */
  since?: number;
}
