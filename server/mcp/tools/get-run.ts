import { z } from "zod";
import { findRun } from "@/db/queries/runs.ts";
import { readTimeline, type Step } from "@/db/queries/timeline.ts";
import { RequestError } from "@/db/request-error.ts";
import { dollars, formatNumber, roughDuration, withCount } from "@/health/words.ts";
import { quote, section } from "../answer.ts";
import { outcomeOf, titleOf } from "../run-text.ts";
import { formatTime } from "../times.ts";
import { defineTool, resolveSelection, shortText } from "../tool.ts";

const MAX_STEPS = 20;
const MAX_SUBAGENTS = 5;

export const getRun = defineTool({
  name: "get_run",
  title: "Get one run",
  description:
    "Gives one run in detail: its outcome, error, reply, model, tokens, cost and steps (model calls and tool calls). Of a long run it gives the steps that failed and the last ones.",
  input: z.strictObject({ id: shortText.describe("The run's id or link, from search_runs or why.") }),
  async answer({ id }, context) {
    const { db, baseUrl } = context;
    const run = await findRun(db, /\/runs\/(\w+)/.exec(id)?.[1] ?? id);
    if (run === undefined) throw new RequestError("not_found", "There is no such run. search_runs gives runs' links.");
    const { timeZone } = await resolveSelection(context, { instance: run.instanceId });
    const { steps, children, isCut } = await readTimeline(db, run);
    const { durationMs, model, provider, inputTokens, outputTokens, costUsd, error, deliveryError, summary } = run;
    const facts = [
      `Started ${formatTime(run.startedAt, timeZone)} (${timeZone})`,
      durationMs !== null && `took ${roughDuration(durationMs)}`,
      model !== null && `model ${provider === null ? "" : `${provider}/`}${model}`,
      inputTokens !== null && `${withCount(inputTokens, "token")} in`,
      outputTokens !== null && `${withCount(outputTokens, "token")} out`,
      costUsd !== null && `cost ${dollars(costUsd, run.costSource === "estimated")}`,
      run.delivery !== "unknown" && `delivery: ${run.delivery.replace("_", " ")}`,
    ];
    const shown = stepsToShow(steps);
    const link = `${baseUrl}/runs/${run.id}`;
    return {
      lines: [
        `${titleOf(run)}: ${outcomeOf(run)}. ${link}`,
        `${facts.filter(Boolean).join(", ")}.`,
        error !== null && `Error: ${quote(error, 1000)}`,
        deliveryError !== null && deliveryError !== error && `Delivery error: ${quote(deliveryError, 300)}`,
        ...run.flags.map((flag) => run.evidence[flag] && `Flagged ${flag}: ${quote(run.evidence[flag], 300)}`),
        summary !== null && summary !== error && `Reply: ${quote(summary, 1000)}`,
        run.timelinePruned && "Retention has deleted this run's steps.",
        steps.length > 0 &&
          (shown.size === steps.length
            ? "Steps:"
            : `${shown.size} of ${isCut ? "the first " : ""}${formatNumber(steps.length)} steps:`),
        ...steps.map((step, index) => shown.has(step) && `${index + 1}. ${describeStep(step)}`),
        ...section(
          "Subagents",
          children.map((child) => `${titleOf(child)}: ${outcomeOf(child)}. ${baseUrl}/runs/${child.id}`),
          MAX_SUBAGENTS,
          link,
        ),
      ],
    };
  },
});

/** Up to half are the first steps that went wrong, and the rest are the last steps. */
function stepsToShow(steps: readonly Step[]): Set<Step> {
  const bad = steps.filter(({ outcome }) => outcome === "error" || outcome === "blocked");
  const shown = new Set(bad.slice(0, MAX_STEPS / 2));
  for (const step of steps.slice(-MAX_STEPS).reverse()) if (shown.size < MAX_STEPS) shown.add(step);
  return shown;
}

function describeStep({ type, name, preview, outcome, exitCode, durationMs, note }: Step): string {
  const what = [type, name, type !== "model" && preview && quote(preview, 120)];
  const result = [
    outcome === "open" ? "not finished" : outcome,
    exitCode ? `exit code ${exitCode}` : undefined,
    durationMs !== undefined && roughDuration(durationMs),
    note && quote(note, 200),
  ];
  return `${what.filter(Boolean).join(" ")}: ${result.filter(Boolean).join(", ")}`;
}
