import type { Queryable } from "@/db/client.ts";
import type { Run } from "@/db/queries/runs.ts";
import { readTimeline, type Step, type Timeline } from "@/db/queries/timeline.ts";
import { costOf } from "./cost.ts";
import { listCustomPrices } from "./custom-prices.ts";
import { hasTokens, promptTierOf } from "./usage-groups.ts";

/**
 * Reads a run's timeline, and prices its model calls as the run was priced. Steps store only reported costs, so that a
 * change of price does not have to rewrite them.
 */
export async function readPricedTimeline(db: Queryable, run: Run): Promise<Timeline> {
  const [timeline, customPrices] = await Promise.all([readTimeline(db, run), listCustomPrices(db)]);
  const priced = (step: Step): Step => {
    if (step.costUsd !== undefined) return { ...step, costSource: "reported" };
    const usage = {
      input: step.inputTokens,
      output: step.outputTokens,
      cacheRead: step.cacheReadTokens,
      cacheWrite: step.cacheWriteTokens,
    };
    if (!hasTokens(usage) || run.costSource === null || run.costSource === "reported") return step;
    // A model call's step has the provider in `preview` and the model in `name`.
    const [provider, model] = step.name === undefined ? [run.provider, run.model] : [step.preview, step.name];
    const call = {
      provider: provider ?? undefined,
      model: model ?? undefined,
      promptTokens: step.wholeTurn ? 0 : promptTierOf(usage),
      usage,
    };
    const cost = costOf(call, run.startedAt, customPrices);
    return cost ? { ...step, costUsd: cost.nano / 1e9, costSource: cost.source } : step;
  };
  return { ...timeline, steps: timeline.steps.map(priced) };
}
