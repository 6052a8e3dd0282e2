import type { EventBody, TurnIdentity, Usage } from "@/contract/events.ts";
import type { Model, Plan } from "./plan.ts";
import { type Random, randomNear } from "./random.ts";

export type TimedEvent = EventBody & { ts: number; id?: string };

export interface SimulatedTurn {
  events: TimedEvent[];
  endedAt: number;
  error: string | undefined;
}

const PROVIDER_ATTEMPTS = 3;

/**
 * Generates the events that the plugin would send for a turn. Unless `inDetail` is set, call start events and per-call
 * token counts are omitted, to keep a month of history small.
 */
export function simulateTurn(
  plan: Plan,
  identity: TurnIdentity & { runId: string },
  startedAt: number,
  random: Random,
  inDetail: boolean,
): SimulatedTurn {
  const events: TimedEvent[] = [];
  const runFields = { runId: identity.runId };
  const total = { input: 0, output: 0 };
  let [ts, modelCalls] = [startedAt + randomNear(random, 600), 0];
  let { model } = plan;
  if (model === undefined) return { events, endedAt: ts + randomNear(random, 14_000), error: undefined };

  const callModel = (used: Model, error?: string): void => {
    const call = { ...runFields, modelCallId: String(++modelCalls), provider: used.provider, model: used.model };
    const durationMs = randomNear(random, error ? 300 : 1900);
    const tokens = error
      ? undefined
      : {
          input: randomNear(random, 2600 + 500 * Math.min(modelCalls, 20)),
          output: plan.hasNoOutput ? 0 : randomNear(random, 160),
        };
    if (inDetail) events.push({ eventType: "model_start", ts, ...call });
    ts += durationMs;
    events.push({ eventType: "model_call", ts, ...call, durationMs });
    if (inDetail || error)
      events.push({
        eventType: "model_result",
        ts,
        ...runFields,
        modelCallId: call.modelCallId,
        usage: tokens && withCost(tokens, used),
        error,
      });
    total.input += tokens?.input ?? 0;
    total.output += tokens?.output ?? 0;
  };
  const finish = (used: Model, error?: string): SimulatedTurn => {
    events.push({
      eventType: "attempt_end",
      ts,
      ...runFields,
      provider: used.provider,
      model: used.model,
      usage: total.input ? withCost(total, used) : undefined,
      reply: identity.jobId === undefined ? plan.summary : undefined,
    });
    events.push({ eventType: "turn_end", ts, ...runFields, status: error ? "failed" : "ok", final: true, error });
    return { events, endedAt: ts + randomNear(random, 250), error };
  };

  events.push({ eventType: "turn_start", ts, ...identity });
  const { providerFailure } = plan;
  if (providerFailure) {
    for (let attempt = 1; attempt <= PROVIDER_ATTEMPTS; attempt++) {
      callModel(model, providerFailure.error);
      if (attempt === PROVIDER_ATTEMPTS) break;
      ts += 4000 * attempt;
      events.push({
        eventType: "retry",
        ts,
        ...runFields,
        attempt: attempt + 1,
        waitedMs: 4000 * attempt,
        error: providerFailure.error,
      });
    }
    if (providerFailure.fallback === undefined) return finish(model, providerFailure.error);
    events.push({
      eventType: "model_fallback",
      ts,
      ...runFields,
      from: `${model.provider}/${model.model}`,
      to: `${providerFailure.fallback.provider}/${providerFailure.fallback.model}`,
      error: providerFailure.error,
    });
    model = providerFailure.fallback;
  }
  for (const [index, { tool, args, ms, error, blockReason, hasVaryingArgs }] of plan.calls.entries()) {
    callModel(model);
    const argsDigest = [...Object.values(args), hasVaryingArgs ? identity.runId : ""].join();
    const call = { ...runFields, toolCallId: String(index), toolName: tool, args, argsDigest };
    // The duration of a long call varies less, so that a trend across runs is visible.
    const durationMs = ms > 60_000 ? Math.round(ms * (0.98 + random() * 0.04)) : randomNear(random, ms);
    if (inDetail) events.push({ eventType: "tool_start", ts: ++ts, ...call });
    ts += durationMs + 1;
    events.push({
      eventType: "tool_call",
      ts,
      ...call,
      durationMs,
      action: blockReason ? "block" : "allow",
      reason: blockReason,
      error,
      exitCode: tool === "exec" && !blockReason && !error ? 0 : undefined,
    });
  }
  if (plan.subagent) {
    const { label, error } = plan.subagent;
    const child = { runId: `${identity.runId}-subagent`, sessionKey: `agent:main:subagent:${startedAt}` };
    const childPlan = { model, calls: plan.calls.slice(0, 1), error };
    events.push(
      { eventType: "subagent_spawned", ts, ...runFields, childRunId: child.runId, label },
      ...simulateTurn(childPlan, child, ts, random, inDetail).events,
    );
  }
  callModel(model);
  return finish(model, plan.error);
}

/** OpenClaw reports a cost of 0 for a model that it has no price for. */
function withCost({ input, output }: { input: number; output: number }, { price = [0, 0] }: Model): Usage {
  return { input, output, costUsd: (input * price[0] + output * price[1]) / 1e6 };
}
