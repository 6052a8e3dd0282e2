import { sql } from "drizzle-orm";
import { boolean, index, jsonb, pgTable, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { REPAIR_KINDS, REPAIR_STATES, type RepairState } from "../enums.ts";

/** The fields of a job that a repair edits. A null `model` is the agent's default. `delivery` is only for display. */
export interface JobFields {
  enabled?: boolean;
  model?: string | null;
  delivery?: string;
}

/** What a repair would do to one job. */
export interface PlannedChange {
  jobId: string;
  /** Identifies one occurrence of the problem. A kind of repair is tried once for each job and problem. */
  problem: string;
  /** The run to stop or to repeat, or else the run that shows the problem. */
  runId?: string;
  /** Both are absent if the repair edits nothing, and so cannot be undone. */
  before?: JobFields;
  after?: JobFields;
  /** Whatever this kind of repair needs later, to decide whether the change helped or to revert it. */
  data?: Record<string, string | number | boolean | null>;
}

/**
 * Why a change is undone. A `trial` moves one job back to its old model to find out whether the provider has recovered.
 */
export type UndoCause = "requested" | "did_not_help" | "no_longer_needed" | "trial";

/** One job's part of a repair. Its times use the server's clock. */
export interface JobChange extends PlannedChange {
  state: RepairState;
  /** Absent while a pending change waits for its turn. */
  actionId?: string;
  appliedAt?: number;
  /** Absent until it is known whether the change helped. */
  helped?: boolean;
  judgedByRunId?: string;
  /** A sentence about the latest thing that happened to the change. */
  note?: string;
  /** The latest attempt to undo the change. */
  undo?: { cause: UndoCause; at: number; attempts: number; actionId?: string };
  endedAt?: number;
}

/** All times in this table use the server's clock. */
export const repairs = pgTable(
  "repairs",
  {
    id: text().primaryKey(),
    instanceId: text().notNull(),
    kind: text({ enum: REPAIR_KINDS }).notNull(),
    /** Changes of one kind with the same key form one repair. */
    groupKey: text().notNull(),
    /** `state`, `jobIds`, `problems`, `summary` and `isWatched` are derived from `changes`. */
    state: text({ enum: REPAIR_STATES }).notNull(),
    changes: jsonb().$type<JobChange[]>().notNull(),
    jobIds: text().array().notNull(),
    problems: text().array().notNull(),
    /** `title` says what the repair does, `reason` why, and `summary` adds to the title what has come of it. */
    title: text().notNull(),
    reason: text().notNull(),
    summary: text().notNull(),
    /** Why a suggestion was not carried out although its mode is `act` (repair without asking). */
    heldReason: text(),
    /** The runs that show the problem. */
    runIds: text().array().notNull(),
    incidentIds: text().array().notNull(),
    /** True while later decisions depend on the repair, whatever its age. */
    isWatched: boolean().notNull(),
    createdAt: instant().notNull(),
    updatedAt: instant().notNull(),
    /** Null for a repair that was only suggested. */
    startedAt: instant(),
    startedBy: text(),
  },
  (table) => [
    index("repairs_by_time").on(table.createdAt, table.id),
    index("repairs_by_update").on(table.instanceId, table.updatedAt),
    index("repairs_watched").on(table.instanceId).where(sql`is_watched`),
    index("repairs_by_incident").using("gin", table.incidentIds),
    index("repairs_by_problem").using("gin", table.problems),
  ],
);

export type RepairRow = typeof repairs.$inferSelect;
