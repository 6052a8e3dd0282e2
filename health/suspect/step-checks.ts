import type { Suspicion } from "@/db/enums.ts";
import { isSuspect, type PastRun } from "../history/past-run.ts";
import { truncate } from "../words.ts";
import type { RunWork, Subagent } from "./run-work.ts";
import { describeFailure, equivalentsOf, isLeftFailing, isPreparation, succeededAfter } from "./tool-use.ts";
import { checkNoToolCalls, checkUsualTools, USUAL_TOOL_RUNS } from "./usual-tools.ts";

/**
 * Returns the earlier runs whose work `checkSteps` needs for the runs that are to be reviewed, given the work of those.
 * `history` is newest first.
 */
export function earlierRunsToInspect(
  history: readonly (PastRun & { needsReview: boolean })[],
  work: ReadonlyMap<string, RunWork>,
): string[] {
  const isCompared = ({ id, toolCount }: PastRun): boolean => {
    const own = work.get(id);
    return own !== undefined && (toolCount !== 0 || (own.isSilent && own.outputTokens === 0));
  };
  if (!history.some((run) => run.needsReview && isCompared(run))) return [];
  const ids: string[] = [];
  let wanted = 0;
  for (const run of history) {
    if (run.status !== "ok" || run.kind === "external") continue;
    if (!run.needsReview && wanted > 0) ids.push(run.id);
    if (run.needsReview) wanted = USUAL_TOOL_RUNS;
    else if (!isSuspect(run)) wanted--;
  }
  return ids;
}

/**
 * Looks in a successful run's steps for a sign that its work was not done. `earlier` holds the job's successful runs
 * before it, newest first, and `promptEdits` the times at which the job's prompt changed.
 */
export function checkSteps(
  run: PastRun,
  earlier: readonly PastRun[],
  work: ReadonlyMap<string, RunWork>,
  promptEdits: readonly number[],
): Suspicion | undefined {
  const own = work.get(run.id);
  if (own === undefined) return undefined;
  const found = checkSubagents(own.subagents) ?? checkSilence(own) ?? checkNoOutput(run, own, earlier, work);
  // The turn that takes handed-over text may be another run, and may do the work of several jobs.
  if (found !== undefined || own.handedOver) return found;
  if (run.toolCount !== 0 && (own.tools === null || run.kind !== "cron")) return undefined;
  const editedAt = promptEdits.findLast((at) => at <= run.startedAt) ?? 0;
  const comparable = earlier.filter(({ startedAt }) => startedAt >= editedAt);
  if (run.toolCount === 0) return checkNoToolCalls(comparable);
  return checkUsualTools(run, own.tools ?? [], comparable, ({ id }) => work.get(id)?.tools);
}

function checkSubagents(subagents: readonly Subagent[]): Suspicion | undefined {
  const isRetryOf = (failed: Subagent, { status, startedAt }: Subagent): boolean =>
    (status === "ok" || status === "running") && startedAt >= (failed.endedAt ?? failed.startedAt);
  const unsuccessful = subagents.find(
    (one) => one.status !== "ok" && one.status !== "running" && !subagents.some((other) => isRetryOf(one, other)),
  );
  if (unsuccessful === undefined) return undefined;
  const subject =
    unsuccessful.label === null ? "A subagent that it started" : `Its subagent ${truncate(unsuccessful.label, 80)}`;
  if (unsuccessful.presumed) return { check: "subagent_unfinished", sentence: `${subject} never came back.` };
  const outcome =
    unsuccessful.status === "timed_out" ? "timed out" : unsuccessful.status === "failed" ? "failed" : "was interrupted";
  const ending = unsuccessful.error ? `: “${truncate(unsuccessful.error.replace(/\s+/g, " "), 200)}”` : ".";
  return { check: "subagent_failed", sentence: `${subject} ${outcome}${ending}` };
}

function checkSilence({ isSilent, tools }: RunWork): Suspicion | undefined {
  if (!isSilent || tools === null) return undefined;
  const messaging = equivalentsOf("message");
  const failed = tools.filter((use) => isLeftFailing(use, tools));
  // An agent that has sent its result itself is told to reply with nothing.
  const hasSentMessage = tools.some((use) => messaging.includes(use.name) && use.lastSuccessOrder !== null);
  const unreported =
    failed.find(({ name }) => messaging.includes(name)) ??
    failed.find(
      ({ lastFailure: { order } }) =>
        !hasSentMessage && !tools.some((other) => !isPreparation(other.name) && succeededAfter(other, order)),
    );
  return (
    unreported && { check: "silent_after_failure", sentence: `It said nothing after ${describeFailure(unreported)}` }
  );
}

/** Some providers report zero tokens for every call, so a zero counts only where the provider is seen to count them. */
function checkNoOutput(
  { toolCount }: PastRun,
  { isSilent, model, inputTokens, outputTokens }: RunWork,
  earlier: readonly PastRun[],
  work: ReadonlyMap<string, RunWork>,
): Suspicion | undefined {
  if (!isSilent || outputTokens !== 0 || toolCount) return undefined;
  const sameModel = earlier
    .flatMap(({ id }) => work.get(id) ?? [])
    .filter((other) => other.model === model && other.outputTokens !== null);
  const informativeRun = sameModel.find((other) => other.outputTokens !== 0 || !other.isSilent);
  const countsOutput = informativeRun === undefined ? Boolean(inputTokens) : informativeRun.outputTokens !== 0;
  return countsOutput
    ? { check: "no_output", sentence: "It said nothing, and its model produced 0 tokens." }
    : undefined;
}
