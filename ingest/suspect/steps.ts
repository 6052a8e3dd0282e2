import type { EventOf } from "@/contract/events.ts";
import type { RunKind, Suspicion } from "@/db/enums.ts";
import type { Facts } from "../runs/facts.ts";
import { checkOutput } from "./reply.ts";

/* Checks a successful run's tool calls for signs that the work was not done. */

const MAX_REASON_LENGTH = 200;

export function checkAllCallsFailed({
  seenTools = {},
  reportedTools = {},
  lastFailedCall,
}: Facts): Suspicion | undefined {
  const tools = Math.max(seenTools.tools ?? 0, reportedTools.tools ?? 0);
  const unsuccessful = Math.max(
    seenTools.unsuccessful ?? 0,
    (reportedTools.toolErrors ?? 0) + (reportedTools.blocks ?? 0),
  );
  if (tools === 0 || unsuccessful < tools) return undefined;
  const blocks = Math.max(seenTools.blocks ?? 0, reportedTools.blocks ?? 0);
  const result =
    blocks === 0 ? "failed" : blocks < tools ? "failed or were blocked" : tools === 1 ? "was blocked" : "were blocked";
  const count = tools === 1 ? `Its only tool call ${result}.` : `All ${tools} of its tool calls ${result}.`;
  const quote =
    lastFailedCall &&
    ` The ${tools === 1 ? "" : "last "}call to ${lastFailedCall.toolName} ended with “${lastFailedCall.reason}”`;
  return { check: "all_calls_failed", sentence: count + (quote ?? "") };
}

/** In a chat, the person can approve the workflow, so its stop is expected. */
export function checkWorkflow({ lastWorkflowCall }: Facts, kind: RunKind): Suspicion | undefined {
  return lastWorkflowCall?.needsApproval && kind !== "interactive"
    ? {
        check: "needs_approval",
        sentence: "Its Lobster workflow stopped to wait for approval: “status: needs_approval”",
      }
    : undefined;
}

/** Returns what a finished tool call tells these checks. */
export function toolCallFacts(call: EventOf<"tool_call">, order: string): Facts {
  const { toolName, action, error, exitCode, result } = call;
  const failure =
    action === "block" ? (call.reason ?? error) : (error ?? (exitCode ? `exit code ${exitCode}` : undefined));
  const reason = failure?.slice(0, MAX_REASON_LENGTH).replace(/\s+/g, " ").trim().toWellFormed();
  if (reason) return { lastFailedCall: { order, toolName, reason } };
  if (toolName !== "lobster") return {};
  const needsApproval = call.needsApproval ?? checkOutput(JSON.stringify(result ?? ""))?.check === "needs_approval";
  return { lastWorkflowCall: { order, needsApproval } };
}
