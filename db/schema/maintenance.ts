import { sql } from "drizzle-orm";
import { bigint, index, jsonb, pgTable, primaryKey, text, uniqueIndex } from "drizzle-orm/pg-core";
import type { RefusalReason } from "@/contract/control.ts";
import { instant } from "../columns.ts";
import { ACTION_STATES, ACTION_TYPES, ROLES } from "../enums.ts";

/**
 * Dismissed items of advice (findings). There is one row for each job of a finding, so that the finding reappears when
 * it affects another job. `subject` identifies the item of advice, regardless of its jobs.
 */
export const dismissals = pgTable(
  "dismissals",
  { instanceId: text().notNull(), subject: text().notNull(), jobId: text().notNull() },
  (table) => [primaryKey({ columns: [table.instanceId, table.subject, table.jobId] })],
);

/** The actions requested of gateways. All times in this table use the server's clock. */
export const actions = pgTable(
  "actions",
  {
    id: text().primaryKey(),
    instanceId: text().notNull(),
    jobId: text().notNull(),
    /** Set when the action was requested for all the jobs of an incident. */
    incidentId: text(),
    type: text({ enum: ACTION_TYPES }).notNull(),
    /** The model for a `set_model` action. Null means the agent's default model. */
    model: text(),
    state: text({ enum: ACTION_STATES }).notNull(),
    /** An idempotency key: repeating a request with the same key does not create a second action. */
    requestKey: text(),
    requestedBy: text().notNull(),
    requestedAt: instant().notNull(),
    /** When the gateway received the action. */
    takenAt: instant(),
    error: text(),
    /** The plugin's code for `error`. Null if the action failed in another way, or the plugin is older than 0.3. */
    reason: text().$type<RefusalReason>(),
    /** `runId` is the run that the action started or stops. `rerunOf` is the failed run that it repeats. */
    runId: text(),
    rerunOf: text(),
    /** The earlier action that this one reverses. */
    restoreOf: text(),
    repairId: text(),
    /** What the server saw of the job, or the start time of the run to stop. The plugin refuses if it sees otherwise. */
    expected: jsonb().$type<Record<string, unknown>>(),
  },
  (table) => [
    index("actions_by_job").on(table.jobId, table.requestedAt),
    index("actions_by_incident").on(table.incidentId).where(sql`incident_id is not null`),
    index("actions_by_repair").on(table.repairId).where(sql`repair_id is not null`),
    index("actions_by_time").on(table.requestedAt, table.id),
    index("actions_open")
      .on(table.instanceId, table.requestedAt)
      .where(sql`state in ('pending', 'taken', 'unconfirmed')`),
    uniqueIndex("actions_by_request").on(table.requestKey, table.jobId).where(sql`request_key is not null`),
  ],
);

/** The audit log must never contain a secret. */
export const auditLog = pgTable("audit_log", {
  id: bigint({ mode: "number" }).primaryKey().generatedAlwaysAsIdentity(),
  at: instant().notNull(),
  by: text().notNull(),
  /** The role required to make this change, and therefore to see or undo it. */
  role: text({ enum: ROLES }).notNull(),
  /** `subject` is the kind of thing that changed, and `subjectId` is its id. For an action, that is the action's id. */
  subject: text({
    enum: [
      "action",
      "rules",
      "job_rules",
      "silence",
      "channel",
      "key",
      "account",
      "settings",
      "verdict",
      "job",
      "instance",
      "incident",
      "advice",
      "repair",
    ],
  }).notNull(),
  subjectId: text(),
  summary: text().notNull(),
  /** These contain only the changed fields. `before` is null for a creation, and `after` is null for a removal. */
  before: jsonb().$type<Record<string, unknown>>(),
  after: jsonb().$type<Record<string, unknown>>(),
  undoneBy: text(),
  /** The action that carries out the undo on the gateway. If that action fails, the change does not count as undone. */
  undoActionId: text(),
});

export type ActionRow = typeof actions.$inferSelect;
export type AuditRow = typeof auditLog.$inferSelect;
