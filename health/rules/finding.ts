import type { Cause, Rule, Severity } from "@/db/enums.ts";
import type { RunRow } from "@/db/schema/runs.ts";
import type { RecurringTurns } from "../history/recurring-turns.ts";
import type { WorkKind } from "../incidents/next-steps.ts";
import type { Gateway, MonitoredJob } from "../monitored.ts";
import type { RepairPause } from "../repair-pauses.ts";
import type { Rules } from "../settings.ts";
import type { Measurements } from "../vitals/measure.ts";

/** A problem that a rule detects right now. Its times use the server's clock. */
export interface Finding {
  /** Identifies the problem. The key stays the same from one check to the next. */
  key: string;
  rule: Rule;
  severity: Severity;
  title: string;
  detail?: string | null;
  cause?: Cause | null;
  provider?: string | null;
  jobIds: string[];
  /** Newest first. */
  runIds: string[];
  /** The time of the newest evidence. Undefined if the finding is a measurement that is past a threshold. */
  occurredAt?: number;
  /**
   * When the evidence becomes too old for the rule to report it. If the finding ends after this time, its incident
   * closes as expired instead of recovered.
   */
  expiresAt?: number;
  lastSuccessAt?: number;
  /** Findings with the same value may have a common cause, and can be grouped into one incident. */
  sharedKey?: string;
  /**
   * True if something else currently explains the problem better. A suppressed finding keeps its existing incident
   * open, but does not open a new one.
   */
  isSuppressed?: boolean;
  /** True if the finding depends on imported history. It opens an incident, but never sends a notification. */
  isImported?: boolean;
  /** What was run, which decides the suggested next step. The default is `agent`. */
  workKind?: WorkKind;
  /** Replaces the next step that is suggested for the rule and the cause. */
  nextStep?: string;
  /** True if the run failed, but its result was delivered. */
  wasDelivered?: boolean;
  /** True if the run failed because its result could not be delivered. */
  isUndelivered?: boolean;
  /** Set if the finding is about an agent's recurring turns outside any job. */
  turnsName?: string;
}

/** A run that has not settled. `sequenced` is true if it is timed by the gateway's clock, not the server's. */
export type OpenRun = Pick<RunRow, "id" | "jobId" | "startedAt" | "sequenced" | "evidence">;

/** Everything that the rules read. */
export interface RuleInput {
  now: number;
  gateway: Gateway;
  rules: Rules;
  jobs: readonly MonitoredJob[];
  recurringTurns: readonly RecurringTurns[];
  openRuns: readonly OpenRun[];
  /** The jobs that a repair keeps paused, by id. */
  repairPauses: ReadonlyMap<string, RepairPause>;
  /** These can be a few seconds old, so they may be from before the latest restart. */
  measurements: Measurements;
  bootStartedAt: number | null;
  /** The time since the last heartbeat, minus Tidewatch's own downtime. Zero if the instance never sent a heartbeat. */
  silentForMs: number;
}
