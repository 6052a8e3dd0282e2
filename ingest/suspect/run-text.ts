import { taskLinesIn } from "@/contract/tasks.ts";
import { type ReplyCheck, type RunKind, type Suspicion, WORDING_CHECKS } from "@/db/enums.ts";
import type { Facts } from "../runs/facts.ts";
import { isHandedOver } from "../runs/handover.ts";
import { checkOutput, checkReply } from "./reply.ts";
import type { ReplyFinding } from "./reply-finding.ts";

/** Each phrase follows "Its reply" or "Its output". */
const PHRASES: Readonly<Record<ReplyCheck, string>> = {
  gateway_notice: "is a notice from the gateway",
  provider_error: "is an error message",
  tool_call_as_text: "has a tool call written out as text, which never ran",
  approval_request: "asks for an approval",
  needs_approval: "shows a workflow that stopped to wait for approval",
  failure_marker: "has a failure marker",
  reports_failure: "says that the job failed",
  asks_question: "asks a question that nobody is there to answer",
  only_promises: "only promises to do the work",
  describes_job: "only talks about the job",
};

/** A person reads these turns and can answer, and a heartbeat run exists to report problems elsewhere. */
const NORMAL_IN_CONVERSATION: readonly ReplyCheck[] = [...WORDING_CHECKS, "approval_request", "needs_approval"];

/** Checks the agent's last reply, or the output of a command or a script. */
export function checkRunText(facts: Facts, kind: RunKind): Suspicion | undefined {
  if (kind === "external") return undefined;
  const summary = facts.finish?.summary;
  if (facts.payloadKind === "command" || facts.payloadKind === "script")
    return describe("output", summary === undefined ? undefined : checkOutput(summary));
  const isOwnTurn = (facts.payloadKind ?? "agentTurn") === "agentTurn" && !isHandedOver(facts);
  // The summary of any other job is the job's own text, so the only reply to check is that of a turn that was linked to
  // the run.
  const reply = (isOwnTurn ? summary : undefined) ?? facts.reply?.text;
  // Outcome lines say how each task went, and the health check judges the run by them.
  if (isOwnTurn && facts.jobId !== undefined && taskLinesIn(reply ?? "").length > 0) return undefined;
  const finding = reply === undefined ? undefined : checkReply(reply);
  const isConversation = !isOwnTurn || !isUnattended(facts, kind);
  return finding && isConversation && NORMAL_IN_CONVERSATION.includes(finding.check)
    ? undefined
    : describe("reply", finding);
}

function isUnattended({ trigger, sequenced }: Facts, kind: RunKind): boolean {
  // A sender other than the plugin need not say what started a turn, and then the turn is not known to be a chat.
  return kind === "cron" || kind === "subagent" || (kind === "interactive" && trigger === undefined && !sequenced);
}

function describe(subject: "reply" | "output", finding: ReplyFinding | undefined): Suspicion | undefined {
  return finding && { check: finding.check, sentence: `Its ${subject} ${PHRASES[finding.check]}: “${finding.quote}”` };
}
