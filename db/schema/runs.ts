import { sql } from "drizzle-orm";
import {
  bigint,
  boolean,
  doublePrecision,
  index,
  integer,
  jsonb,
  pgTable,
  primaryKey,
  text,
} from "drizzle-orm/pg-core";
import { instant, span } from "../columns.ts";
import {
  CAUSES,
  COST_SOURCES,
  DELIVERIES,
  type Review,
  RUN_FLAGS,
  RUN_KINDS,
  RUN_STATUSES,
  STEP_OUTCOMES,
  STEP_TYPES,
  type StoredEvidence,
} from "../enums.ts";

const bigNumber = () => bigint({ mode: "number" });

export const TOTAL_TOKENS = "coalesce(input_tokens + output_tokens, input_tokens, output_tokens)";
/** What a run outside any job is sorted by, in place of its job's name. */
export const NAME_WITHOUT_JOB = "lower(coalesce(label, session_key, ''))";
/** An index entry has a size limit, so a very long name is indexed as null. */
export const INDEXED_NAME = `(case when octet_length(${NAME_WITHOUT_JOB}) <= 1000 then ${NAME_WITHOUT_JOB} end)`;

/** An index for one order of the list of runs. db/queries/run-index-scans.ts reads it. */
const sortIndex = (name: string, value: string) => index(name).on(sql.raw(value), sql`started_at`).concurrently();

export const runs = pgTable(
  "runs",
  {
    instanceId: text().notNull(),
    /** The id of the run's first part. */
    id: text().notNull(),
    kind: text({ enum: RUN_KINDS }).notNull(),
    jobId: text(),
    agentId: text(),
    /** OpenClaw's name for the conversation that the run belongs to, such as `agent:main:cron:backup`. */
    sessionKey: text(),
    /** The name that a subagent was given when it was started. */
    label: text(),
    /** This refers to a part instead of a run, because the part may later be merged into another run. */
    parentPartId: text(),
    status: text({ enum: RUN_STATUSES }).notNull(),
    delivery: text({ enum: DELIVERIES }).notNull(),
    cause: text({ enum: CAUSES }),
    error: text(),
    deliveryError: text(),
    summary: text(),
    flags: text({ enum: RUN_FLAGS }).array().notNull(),
    evidence: jsonb().$type<StoredEvidence>().notNull(),
    startedAt: instant().notNull(),
    endedAt: instant(),
    durationMs: bigNumber(),
    toolCount: integer(),
    toolErrorCount: integer(),
    blockCount: integer(),
    /** Tool calls that are counted, but whose events a full spool dropped. */
    droppedToolCount: integer().notNull(),
    eventCount: integer().notNull(),
    provider: text(),
    model: text(),
    inputTokens: bigNumber(),
    outputTokens: bigNumber(),
    cacheReadTokens: bigNumber(),
    cacheWriteTokens: bigNumber(),
    costUsd: doublePrecision(),
    /** Null if there is no cost, and also for a reported cost that the first release stored. */
    costSource: text({ enum: COST_SOURCES }),
    /** True if no source reported an end, and the run was closed by inactivity or a gateway restart. */
    presumed: boolean().notNull(),
    /** True if the run is known only from an import. */
    imported: boolean().notNull().default(false),
    /** True if the job only handed its text to the agent's main session. `summary` is then that text, not a reply. */
    handedOver: boolean().notNull().default(false),
    /** True if the run's outcome comes from an import, even if live events were also received for the run. */
    hasImportedOutcome: boolean().notNull().default(false),
    /**
     * True if the plugin reported the run live. The plugin sends events in order, so the run's timeouts are measured
     * against the instance's `completeUpTo` instead of the server's clock.
     */
    sequenced: boolean().notNull(),
    /** When to check the run again. Null once the run has settled. */
    dueAt: instant(),
    /**
     * The health check's findings from comparing the run with the job's other runs. Ingest does not write `review` or
     * `slotEndsAt`.
     */
    review: jsonb().$type<Review>().notNull().default({}),
    /** Set on a missed run. A real run that starts before this time replaces the missed run. */
    slotEndsAt: instant(),
    /** How many of the run's `eventCount` events retention has deleted. Ingest does not write this column. */
    prunedEventCount: integer().notNull().default(0),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.id] }),
    index("runs_by_id").on(table.id),
    index("runs_by_start").on(table.startedAt, table.id),
    index("runs_by_instance").on(table.instanceId, table.startedAt, table.id),
    index("runs_by_job").on(table.jobId, table.startedAt, table.id).where(sql`job_id is not null`),
    index("runs_not_ok").on(table.status, table.startedAt, table.id).where(sql`status <> 'ok'`),
    index("runs_not_ok_by_job")
      .on(table.jobId, table.startedAt, table.id)
      .where(sql`job_id is not null and status <> 'ok'`)
      .concurrently(),
    index("runs_by_cause").on(table.cause, table.startedAt).where(sql`cause is not null`),
    index("runs_by_kind").on(table.kind, table.startedAt).where(sql`kind <> 'cron'`),
    index("runs_by_model").on(table.model, table.startedAt).where(sql`model is not null`),
    index("runs_by_agent").on(table.agentId, table.startedAt).where(sql`agent_id is not null`),
    index("runs_by_flag").using("gin", table.flags).where(sql`flags <> '{}'`),
    index("runs_by_review").using("gin", table.review).where(sql`review <> '{}'`),
    sortIndex("runs_by_end", "ended_at"),
    sortIndex("runs_by_blocks", "block_count"),
    sortIndex("runs_by_name", INDEXED_NAME).where(sql`job_id is null`),
    // Runs that went wrong tend to lie at one end of these orders, so a list of them has small indexes of its own.
    ...Object.entries({
      duration: "duration_ms",
      tools: "tool_count",
      events: "event_count",
      tokens: TOTAL_TOKENS,
      cost: "cost_usd",
    }).flatMap(([name, value]) => [
      sortIndex(`runs_by_${name}`, value),
      sortIndex(`runs_not_ok_by_${name}`, value).where(sql`status <> 'ok'`),
    ]),
    index("runs_by_parent").on(table.instanceId, table.parentPartId).where(sql`parent_part_id is not null`),
    index("runs_in_doubt").on(table.instanceId, table.dueAt).where(sql`due_at is not null or presumed`),
    index("runs_to_prune").on(table.instanceId, table.startedAt).where(sql`pruned_event_count < event_count`),
    index("runs_by_error").using("gin", sql`error gin_trgm_ops`),
    index("runs_by_summary").using("gin", sql`summary gin_trgm_ops`),
  ],
);

/**
 * A part is one source's record of a run: a firing from the scheduler, or a turn from the agent. See
 * docs/architecture.md.
 */
export const runParts = pgTable(
  "run_parts",
  {
    instanceId: text().notNull(),
    id: text().notNull(),
    runId: text().notNull(),
    facts: jsonb().notNull(),
    receivedAt: instant().notNull(),
    /** For a firing, the period during which it was in progress. */
    hosts: span(),
    /** For a part that does not identify its firing, the period that the firing's `hosts` must overlap. */
    claims: span(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.id] }),
    index("run_parts_by_run").on(table.instanceId, table.runId),
    index("run_parts_hosts").using("gist", table.hosts).where(sql`hosts is not null`),
    index("run_parts_claims").using("gist", table.claims).where(sql`claims is not null`),
  ],
);

/**
 * The runs that have changed since their instance's last health check, which empties the queue. A column of `runs`
 * would make the check write each run, and all of its index entries, a second time. A queued run may have been deleted.
 */
export const pendingReviews = pgTable(
  "pending_reviews",
  { instanceId: text().notNull(), runId: text().notNull() },
  (table) => [primaryKey({ columns: [table.instanceId, table.runId] })],
);

/** Maps the id of each run that was merged into another to the id of that other run. */
export const runAliases = pgTable(
  "run_aliases",
  { instanceId: text().notNull(), id: text().notNull(), runId: text().notNull() },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.id] }),
    index("run_aliases_by_id").on(table.id),
    index("run_aliases_by_run").on(table.instanceId, table.runId),
  ],
);

/**
 * Operators' verdicts. A verdict outlives its run, because it also applies to the job's later replies of the same
 * shape.
 */
export const runVerdicts = pgTable(
  "run_verdicts",
  {
    instanceId: text().notNull(),
    /** The judged run's first part, which carries the verdict along if the run is merged into another. */
    partId: text().notNull(),
    jobId: text(),
    startedAt: instant().notNull(),
    /** The hash of the shape of the run's reply. Null if the verdict does not apply to later runs. */
    shape: text(),
    /** True if the operator said that the run did its work. */
    done: boolean().notNull(),
    /** The sentences that had made the run suspect, with numbers, dates, ids and URLs masked. */
    overruled: jsonb().$type<string[]>().notNull(),
    by: text().notNull(),
    at: instant().notNull(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.partId] })],
);

/** A row of a run's timeline. A step's arguments are stored only in its events. */
export const steps = pgTable(
  "steps",
  {
    instanceId: text().notNull(),
    partId: text().notNull(),
    id: text().notNull(),
    /**
     * The rank of the event that supplied the descriptive columns: its phase of the step, such as the start or the end,
     * followed by its sort key. An event of higher rank overwrites them.
     */
    rank: text().notNull(),
    type: text({ enum: STEP_TYPES }).notNull(),
    name: text(),
    /** A short summary of the step for its timeline row, such as a tool call's command. */
    preview: text(),
    /** A hash that is equal for calls of one tool with the same arguments. */
    digest: text(),
    /** True for a tool call that was reported with the action `redact`: a policy changed its arguments. */
    rewritten: boolean().notNull(),
    exitCode: bigNumber(),
    /** For a step that started a subagent (another agent), the part that records that agent's turn. */
    childPartId: text(),
    /** The time of the step's start event. If there was none, `startedAt` is calculated from the step's end. */
    announcedAt: instant(),
    startedAt: instant().notNull(),
    endedAt: instant(),
    durationMs: integer(),
    outcome: text({ enum: STEP_OUTCOMES }).notNull(),
    error: text(),
    /** Empty for a block that gave no reason. */
    blockReason: text(),
    inputTokens: bigNumber(),
    outputTokens: bigNumber(),
    cacheReadTokens: bigNumber(),
    cacheWriteTokens: bigNumber(),
    costNanoUsd: bigNumber(),
  },
  (table) => [
    primaryKey({ columns: [table.instanceId, table.partId, table.id] }),
    index("steps_by_time").on(table.instanceId, table.startedAt),
    index("steps_retries").on(table.instanceId, table.startedAt).where(sql`type = 'retry'`),
    index("steps_blocked").on(table.instanceId, table.startedAt).where(sql`outcome = 'blocked'`),
    index("steps_by_tool").on(table.name).where(sql`type in ('tool', 'block')`),
    index("steps_slowest").on(table.durationMs, table.startedAt).where(sql`type = 'tool' and duration_ms is not null`),
    index("steps_repeats").on(table.instanceId, table.partId, table.digest).where(sql`digest is not null`),
  ],
);

export type RunRow = typeof runs.$inferSelect;
export type DerivedRun = Omit<RunRow, "review" | "slotEndsAt" | "prunedEventCount">;
export type StepRow = typeof steps.$inferSelect;
export type VerdictRow = typeof runVerdicts.$inferSelect;
