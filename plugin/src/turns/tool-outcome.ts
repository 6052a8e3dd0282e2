import { type Fields, fieldsOf, textOf } from "@/contract/fields.ts";
import { cliFailureOf, exitCodeOf, failureOf, GENERIC_CLI_ERROR, isPolicyBlock } from "@/contract/tool-results.ts";

/** How a tool call ended. Its texts are not yet redacted. */
export interface ToolOutcome {
  status: "ok" | "failed" | "blocked";
  /** The error, or the reason for the block. */
  message: unknown;
  exitCode: number | undefined;
}

/**
 * The tools of Codex (OpenAI's coding agent, which OpenClaw can use as a runtime) have their status at the top of the
 * result. Every other tool has it in `details`.
 */
export function isCodexResult(result: unknown): boolean {
  const { status, content, details } = fieldsOf(result);
  return typeof status === "string" && content === undefined && details === undefined;
}

/** `wasStopped` is true if another plugin's `before_tool_call` handler did not let the call through. */
export function toolOutcomeOf({ error, result }: Fields, wasStopped: boolean): ToolOutcome {
  const isCodex = isCodexResult(result);
  const details = fieldsOf(isCodex ? result : fieldsOf(result).details);
  const isGeneric = error === GENERIC_CLI_ERROR;
  const cliFailure = isGeneric && !isCodex ? cliFailureOf(result) : undefined;
  const failure =
    cliFailure?.error ??
    (isGeneric ? undefined : textOf(error)) ??
    (isCodex ? textOf(fieldsOf(details.error).message) : undefined) ??
    // Codex marks a command as failed whenever its exit code is not zero, so the status adds nothing to that code.
    (isCodex && exitCodeOf(details) ? undefined : failureOf(details));
  const exitCode = exitCodeOf(details) ?? cliFailure?.exitCode;
  if (isPolicyBlock(details, failure) || (isCodex && details.status === "declined") || (wasStopped && failure))
    return { status: "blocked", message: details.reason ?? failure, exitCode };
  return { status: failure !== undefined || exitCode ? "failed" : "ok", message: failure, exitCode };
}
