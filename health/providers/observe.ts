import type { Cause } from "@/db/enums.ts";
import type { RunRow } from "@/db/schema/runs.ts";
import { classifyError } from "@/ingest/causes/classify.ts";
import { PROVIDER_CAUSES, truncate } from "../words.ts";
import { modelNameOf, parseModel, providerKey } from "./names.ts";
import { parseResetTime } from "./reset-time.ts";
import type { ModelName, Observation } from "./types.ts";

export type ObservedRun = Pick<
  RunRow,
  "id" | "jobId" | "status" | "cause" | "error" | "provider" | "model" | "outputTokens"
> & {
  endedAt: number;
  /** The model that the job asked for at the time, for a run that names none. */
  requested?: ModelName;
  /** The model calls that failed, and the models that were given up for a fallback. Oldest first. */
  failedCalls: (ModelName & { at: number; error: string })[];
};

type Attempt = ModelName & { at: number; error: string; cause: Cause };

const MAX_ERROR_LENGTH = 500;
const FALLBACK_CHAIN = /all (?:\w+ ){0,2}models failed \(\d+\): ?/i;
const MODEL_PREFIX = /^(?:\w*Error: )?(?:⚠\uFE0F? )?([\w.-]+\/[\w./:@-]+?)(?:: | request failed)/;
const NAMED_PROVIDER = /\bprovider \\?"([\w.-]+)\\?"|\bProvider ([\w.-]+) (?:is in cooldown|has \w+ issue)/;
const ONE_MODEL =
  /\b(?:on|for) (?:this |the )?model\b|\b(?:this|selected) model\b|per[ _]model|\b(?:opus|sonnet|haiku) (?:\w+ )?limit|rate-limited upstream/i;
/** OpenClaw ends a job that takes too long with a timeout too, and that says nothing about the provider. */
const MODEL_TIMEOUT = /\b(?:LLM|model|provider|upstream)\b|deadline.exceeded|\b(?:408|504|524)\b/i;
/** Errors about connections to the gateway itself, which say nothing about a provider. */
const NOT_THE_MODEL = /\b(?:gateway|client) (?:is )?(?:closed|not connected|timeout)|pairing required/i;

/** Returns what a finished run shows about each model that it tried. A model that answered in the end did not refuse. */
export function observationsOf(run: ObservedRun, timeZone?: string): Observation[] {
  const used = run.provider ? modelNameOf(run.provider, run.model) : undefined;
  const { id: runId, jobId } = run;
  const keyOf = ({ provider, model }: ModelName): string => `${provider}/${model?.toLowerCase()}`;
  const byModel = new Map<string, Observation>();
  const calls = run.failedCalls.map((call) => ({ ...call, cause: classifyError(call.error) }));
  for (const { provider, model, at, error, cause } of [...calls, ...attemptsInError(run, used, calls.at(-1))]) {
    if (!isRefusal(cause, error)) continue;
    const key = keyOf({ provider, model });
    // The run's own error is often the gateway's summary, which leaves out the time that the provider gave.
    const resetsAt = parseResetTime(error, at, timeZone) ?? byModel.get(key)?.refusal?.resetsAt ?? null;
    const isModelOnly = cause === "model_unavailable" || (cause !== "auth" && model !== null && ONE_MODEL.test(error));
    const refusal = {
      at,
      cause,
      error: truncate(error, MAX_ERROR_LENGTH),
      runId,
      model,
      resetsAt,
      isModelOnly,
    };
    byModel.set(key, { runId, jobId, provider, model, at, refusal });
  }
  if (used && wasAnswered(run, byModel.has(keyOf(used))))
    byModel.set(keyOf(used), { runId, jobId, provider: used.provider, model: used.model, at: run.endedAt });
  return [...byModel.values()];
}

/** A run that failed in a tool or in its delivery had its answers from the model. */
function wasAnswered({ status, cause, outputTokens }: ObservedRun, wasRefused: boolean): boolean {
  if (status === "ok") return !(wasRefused && !outputTokens);
  return status === "failed" && !wasRefused && (cause === "tool" || cause === "delivery");
}

function isRefusal(cause: Cause, error: string): boolean {
  return PROVIDER_CAUSES.has(cause) && !NOT_THE_MODEL.test(error) && (cause !== "timeout" || MODEL_TIMEOUT.test(error));
}

function attemptsInError(run: ObservedRun, used: ModelName | undefined, lastCall: ModelName | undefined): Attempt[] {
  const { status, cause, error, endedAt: at } = run;
  if ((status !== "failed" && status !== "skipped") || error === null || cause === null) return [];
  const chain = error.split(FALLBACK_CHAIN)[1]?.split(" | ") ?? [];
  const attempts = chain.flatMap((text) => {
    const name = parseModel(MODEL_PREFIX.exec(text)?.[1]);
    return name ? [{ ...name, at, error: text, cause: classifyError(text) }] : [];
  });
  if (attempts.length > 0) return attempts;
  const known = lastCall ?? used ?? parseModel(MODEL_PREFIX.exec(error)?.[1]) ?? run.requested;
  const [, quoted, named = quoted] = NAMED_PROVIDER.exec(error) ?? [];
  const isAnother = named !== undefined && providerKey(named) !== known?.provider;
  const name = isAnother ? modelNameOf(named, null) : known;
  return name ? [{ provider: name.provider, model: name.model, at, error, cause }] : [];
}
