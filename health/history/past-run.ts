import type { RunRow } from "@/db/schema/runs.ts";

/** A settled run, as far as the rules look at it. */
export type PastRun = Pick<
  RunRow,
  | "id"
  | "kind"
  | "status"
  | "startedAt"
  | "endedAt"
  | "durationMs"
  | "cause"
  | "error"
  | "provider"
  | "delivery"
  | "deliveryError"
  | "evidence"
  | "review"
  | "toolCount"
  | "blockCount"
  | "costUsd"
> & {
  tokens: number | null;
  /** The run, or only how it ended. */
  imported: boolean;
};
