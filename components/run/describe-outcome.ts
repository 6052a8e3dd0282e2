import type { STOPPED_BY_REPAIR as STORED_PREFIX } from "@/db/cancelled.ts";
import type { Cause } from "@/db/enums.ts";
import type { Run } from "@/db/queries/runs.ts";
import { formatCount, formatDuration, plural } from "@/format/numbers.ts";

const REASONS: Readonly<Record<Exclude<Cause, "other">, (provider: string) => string>> = {
  rate_limit: (provider) => `${provider} rejected it with a rate limit`,
  quota: (provider) => `the quota or budget with ${provider} is used up`,
  auth: (provider) => `the credentials for ${provider} are missing or were rejected`,
  overloaded: (provider) => `${provider} was overloaded or failing`,
  timeout: () => "a request took too long",
  model_unavailable: () => "the model it asked for is not available",
  context_overflow: () => "the conversation no longer fits the model’s context",
  delivery: () => "its result could not be delivered",
  tool: () => "a tool or command failed",
  policy: () => "a policy blocked an action that it needed",
  gateway_restart: () => "the gateway restarted",
  network: () => "a network connection failed",
  config: () => "its configuration is wrong or incomplete",
  lock: () => "its session was locked by another run",
};

/**
 * The start of the error of a run that a repair stopped. Components may import only types from `db/`, so the text is
 * copied here, and its type makes the compiler check that the copy equals the original.
 */
const STOPPED_BY_REPAIR: typeof STORED_PREFIX = "Tidewatch stopped this run.";
const SKIP_PREFIX = /^\w+ skipped: /;
const MAX_QUOTE_LENGTH = 140;

/** Describes in one sentence how the run ended and why. */
export function describeOutcome(run: Run): string {
  const after = durationPhrase(run, "after");
  switch (run.status) {
    case "running":
      if (run.kind === "external") return "Running: it has reported its start but not its end.";
      return run.toolCount ? `Running, with ${describeToolCalls(run)} so far.` : "Running, with no tool call so far.";
    case "ok":
      return describeSuccess(run);
    case "failed":
      return `Failed${after}: ${reasonFor(run)}.`;
    case "timed_out":
      if (run.kind === "external") return "Timed out: it reported its start but no end within its time limit.";
      return run.presumed
        ? `Timed out: it stopped reporting${after}, and no end was reported.`
        : `Timed out${after}: it ran past its time limit.`;
    case "interrupted":
      if (run.error?.startsWith(STOPPED_BY_REPAIR))
        return `Stopped by Tidewatch${after}.${run.error.slice(STOPPED_BY_REPAIR.length)}`;
      if (run.cause === null) return `Cancelled${after}. This does not count as a failure.`;
      return `Interrupted${after}: ${run.cause === "gateway_restart" ? reasonFor(run) : "it was stopped before it finished"}.`;
    case "skipped":
      return `Skipped by the scheduler: ${quote(run.error?.replace(SKIP_PREFIX, ""))}.`;
    case "missed":
      return run.cause === "gateway_restart"
        ? "Missed: it was due while the gateway was down."
        : "Missed: it was due, and never started.";
  }
}

/** Returns the run's errors, apart from any that the outcome sentence already gives in full. */
export function errorsToShow(run: Run): string[] {
  const sentence = describeOutcome(run);
  // An external job's error is in its output, and a presumed outcome's error was written by Tidewatch.
  const errors = new Set([run.presumed || run.kind === "external" ? null : run.error, run.deliveryError]);
  return [...errors].flatMap((error) => {
    const text = error?.replace(STOPPED_BY_REPAIR, "").replace(SKIP_PREFIX, "").trim().replace(/\.$/, "");
    return error === null || sentence.endsWith(` ${text}.`) ? [] : error;
  });
}

function durationPhrase({ durationMs }: Run, preposition: string): string {
  return durationMs === null ? "" : ` ${preposition} ${formatDuration(durationMs)}`;
}

function describeSuccess(run: Run): string {
  const within = durationPhrase(run, "in");
  const { suspect } = run.evidence;
  if (run.suspectCheck === "verdict") return `Reported success. ${suspect}`;
  if (suspect !== undefined)
    return `Reported success, but probably did not do its work: ${suspect.charAt(0).toLowerCase()}${suspect.slice(1)}`;
  if (run.delivery === "failed") return `Finished${within}, but its result could not be delivered.`;
  const fallback =
    run.flags.includes("fallback_model") && run.model !== null ? ` on the fallback model ${run.model}` : "";
  if (run.handedOver)
    return `Handed its text to the agent’s main session${run.toolCount ? `, which made ${describeToolCalls(run)}` : ""}${fallback}.`;
  return `Succeeded${within}${fallback}${run.toolCount ? `, with ${describeToolCalls(run)}` : ""}.`;
}

function describeToolCalls({ toolCount, toolErrorCount, blockCount }: Run): string {
  const problems = [
    toolErrorCount && `${formatCount(toolErrorCount)} failed`,
    blockCount && `${formatCount(blockCount)} blocked`,
  ].filter(Boolean);
  return `${plural(toolCount ?? 0, "tool call")}${problems.length > 0 ? ` (${problems.join(", ")})` : ""}`;
}

function reasonFor({ kind, cause, provider, error, delivery }: Run): string {
  if (kind === "external") return quote(error?.replace(/^It /, "it "));
  if (cause === "delivery" && delivery === "delivered")
    return "a message could not be sent, but its result was delivered";
  return cause === null || cause === "other"
    ? quote(error)
    : REASONS[cause](provider === null ? "the provider" : `the provider ${provider}`);
}

function quote(text: string | null | undefined): string {
  const line = text
    ?.trim()
    .split("\n")[0]
    ?.replace(/[.\s]+$/, "");
  if (!line) return "no reason was given";
  return line.length > MAX_QUOTE_LENGTH ? `${line.slice(0, MAX_QUOTE_LENGTH).toWellFormed()}…` : line;
}
