import type { Queryable } from "@/db/client.ts";
import type { RepairKind } from "@/db/enums.ts";
import type { RepairSettings } from "@/db/repair-settings.ts";
import type { IncidentRow } from "@/db/schema/health.ts";
import type { JobChange, PlannedChange, RepairRow } from "@/db/schema/repairs.ts";
import type { RunRow } from "@/db/schema/runs.ts";
import type { Gateway, MonitoredJob } from "@/health/monitored.ts";
import type { Rules } from "@/health/settings.ts";

/*
 * The interface that each kind of repair implements. A pass, which runs every few seconds for each gateway, asks every
 * kind what it proposes. A change is one job's part of a repair. A kind's mode is `off`, `suggest` (an operator must
 * click to apply it) or `act` (it is applied automatically). The cap is the limit on automatic repairs in an hour.
 */

/** What every kind of repair knows about one gateway. `now` uses the server's clock. */
export interface RepairContext {
  now: number;
  gateway: Gateway;
  settings: RepairSettings;
  rules: Rules;
  /**
   * The jobs in the gateway's scheduler or, if the instance is a script that sends its own events, the jobs that its
   * runs name. Jobs that are removed or known only from an import are left out.
   */
  jobs: readonly MonitoredJob[];
  /** The open incidents. */
  incidents: readonly IncidentRow[];
  /** The repairs that are in effect or changed in the last two days, oldest first. */
  repairs: readonly RepairRow[];
  /**
   * The failed runs whose cause was changed by a recalculation, in which the server derives its stored runs again. They
   * must not cause a repair.
   */
  recalculatedRunIds: ReadonlySet<string>;
}

/** A change that one job needs now. A kind proposes it on every pass, until the problem is gone. */
export interface Proposal extends PlannedChange {
  /** Proposals with the same key form one repair, which counts once towards the cap. The default is one for each job. */
  groupKey?: string;
  /** One or two sentences that hold for every job of the group. */
  reason: string;
  /** The runs that show the problem. The default is `runId`. */
  runIds?: string[];
  /** Why the change needs an operator's click even when its mode is `act`. */
  heldReason?: string;
  /** The change completes an earlier repair, so it needs no operator's click and the cap does not apply to it. */
  isFollowUp?: boolean;
}

/** A settled run that started after a change was applied. Its times use the gateway's clock. */
export type LaterRun = Pick<
  RunRow,
  "id" | "status" | "cause" | "error" | "delivery" | "deliveryError" | "flags" | "evidence" | "startedAt"
>;

export interface AppliedChange {
  change: JobChange & { appliedAt: number };
  job: MonitoredJob;
  /** Oldest first, without missed and imported runs. Empty once the change has been judged. */
  laterRuns: readonly LaterRun[];
}

/** Whether a change helped. A change that did not help is undone if it can be, and its incident becomes critical. */
export interface Judgement {
  helped: boolean;
  /** A sentence, such as "The next run succeeded." */
  note: string;
  runId?: string;
}

/**
 * Why to undo a change that has not failed. A `trial` moves one job back to test whether its provider has recovered.
 */
export interface Reversion {
  cause: "no_longer_needed" | "trial";
  note: string;
}

/**
 * One kind of repair. Only `load` reads the database. Modes, permissions, the cap, repeats and undo are handled for
 * all kinds alike, so a kind does not check them.
 */
export interface RepairDefinition<Input = unknown> {
  kind: RepairKind;
  /** Runs every few seconds for each gateway, so it must be cheap when nothing is wrong. */
  load(db: Queryable, context: RepairContext): Promise<Input>;
  propose(input: Input, context: RepairContext): Proposal[];
  /** An imperative phrase with no full stop. `who` is a job's name, or a count such as "3 jobs". */
  title(who: string, change: PlannedChange): string;
  /** Returns undefined while it is too early to tell. */
  judge(applied: AppliedChange, input: Input, context: RepairContext): Judgement | undefined;
  /** Returns why a change that edited the job should be taken back now, if it should. */
  revert?(applied: AppliedChange, input: Input, context: RepairContext): Reversion | undefined;
  /** Whether the job still has the edit. By default, `after.model` and `after.enabled` are compared with the job. */
  isIntact?(applied: AppliedChange, input: Input): boolean;
}

/** A kind with what it loaded for one pass. */
export interface LoadedKind {
  definition: RepairDefinition;
  input: unknown;
}
