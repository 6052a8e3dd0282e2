import type { JobRow } from "@/db/schema/jobs.ts";
import type { RunRow } from "@/db/schema/runs.ts";

export interface RequestedRun extends Pick<RunRow, "id" | "status" | "error" | "model"> {
  /** True if the agent's turn or a script's tool call was reported, which shows that the job's own work began. */
  hasTurn: boolean;
}

/** The errors that the gateway gives when it cannot prepare a run, or cannot start a command's process. */
const START_ERROR =
  /Plugin inventory has retired|before (runner|execution) start|executor is unavailable|^spawn .*\bE[A-Z2]+$|failed during launch.*\(E[A-Z2]+\)|requires non-empty "argv"/;
/** A script's own exception has the same code as a failure to prepare the script. */
const SCRIPT_ERROR = /^cron script payload failed \((internal_error|runtime_unavailable|invalid_input)\)/;

/**
 * Returns whether the run ended without beginning the job's work. This can happen because OpenClaw reports that a run
 * has started before it prepares the run.
 */
export function hasFailedToStart(
  { status, error, model, hasTurn }: RequestedRun,
  { definition }: Pick<JobRow, "definition">,
): boolean {
  if (status === "skipped") return true;
  if (status !== "failed" && status !== "timed_out") return false;
  if (START_ERROR.test(error ?? "")) return true;
  if (hasTurn || model !== null) return false;
  const kind = (definition?.payload as { kind?: unknown } | undefined)?.kind;
  return kind === "agentTurn" || SCRIPT_ERROR.test(error ?? "");
}
