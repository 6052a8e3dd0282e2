import type { RunRow } from "@/db/schema/runs.ts";
import type { Cause, Rule, Severity } from "@/db/vocabulary.ts";
import type { Rules } from "../settings.ts";
import type { Gateway, WatchedJob } from "../subject.ts";
import type { Measurements } from "../vitals/measure.ts";

/** One thing that is wrong right now. Its times are by our clock. */
export interface Finding {
  /** The same for as long as it is the same thing. */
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
  /** The time of its newest evidence. Undefined for a level that is simply too high. */
  occurredAt?: number;
  /** When it will stop being found by age alone. */
  expiresAt?: number;
  lastSuccessAt?: number;
  /** Findings with the same value may have one cause. */
  sharedKey?: string;
  /** Something else says it better for now. It keeps its incident open, but opens none. */
  isHeld?: boolean;
  /** It would not be found without imported history. It opens an incident, but is never news. */
  isImported?: boolean;
  /** Its jobs are another scheduler's. */
  isExternal?: boolean;
}

export type OpenRun = Pick<RunRow, "id" | "jobId" | "startedAt" | "sequenced" | "evidence">;

/** All that the rules look at. */
export interface Situation {
  now: number;
  gateway: Gateway;
  rules: Rules;
  jobs: readonly WatchedJob[];
  openRuns: readonly OpenRun[];
  /** A few seconds old, and so perhaps from before the latest restart. */
  measurements: Measurements;
  bootStartedAt: number | null;
  /** Since the last heartbeat, less our own downtime. Zero for an instance that has never sent one. */
  silentForMs: number;
}
