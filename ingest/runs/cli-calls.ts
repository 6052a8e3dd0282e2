import type { EventOf } from "@/contract/events.ts";
import { fieldsOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { cliFailureOf, GENERIC_CLI_ERROR } from "@/contract/tool-results.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";

const FILE_TOOLS = new Set(["read", "write", "edit"]);

/**
 * Corrects what a plugin that does not know the CLI backends reports for their calls. It marks every call of Claude
 * Code's file tools as rewritten by a policy (the action `redact`), and gives a generic error, whose real text is in
 * the result if that was sent.
 */
export function correctedCall({ envelope }: ParsedEvent, call: EventOf<"tool_call">): EventOf<"tool_call"> {
  if (envelope.bootId === undefined) return call;
  const corrected = { ...call };
  if (call.action === "redact" && call.requestedDigest === undefined && isClaudeFileCall(call))
    corrected.action = "allow";
  if (call.error === GENERIC_CLI_ERROR || call.reason === GENERIC_CLI_ERROR) {
    const { error, exitCode } = cliFailureOf(call.result);
    corrected[call.action === "block" ? "reason" : "error"] = error.slice(0, SIZE_CAPS.error).toWellFormed();
    corrected.exitCode ??= exitCode;
  }
  return corrected;
}

function isClaudeFileCall({ toolName, toolCallId, args }: EventOf<"tool_call">): boolean {
  const { file_path: filePath, path } = fieldsOf(args);
  return FILE_TOOLS.has(toolName) && toolCallId?.startsWith("toolu_") === true && filePath !== undefined && !path;
}
