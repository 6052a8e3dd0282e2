import { findProvider, type MatchLogic, type ModelInfo } from "@pydantic/genai-prices";
import { exactKey, isVersioned, looseKey, parseModelName, withoutEffort } from "./model-name.ts";

/*
 * Finds a model in the table that ships with genai-prices, Pydantic's library of model prices. That library downloads
 * prices only through `updatePrices`, which is never called. Its own matching is not used, because a prefix rule such
 * as `kimi-k2.5*` also accepts other models.
 */

/**
 * The table's providers, in groups of descending preference: the models' makers, the reseller OpenRouter, and other
 * hosts.
 */
const PROVIDER_GROUPS = [
  "anthropic openai google x-ai deepseek moonshotai minimax zai zhipuai mistral meta cohere perplexity cursor",
  "openrouter",
  "aws azure groq cerebras fireworks together baseten novita huggingface_together huggingface_novita github-copilot quicksilverpro",
];
/** Makers whose own API names a model without the family, as in `minimax/m2.5`. */
const FAMILY_IN_PROVIDER = /minimax|deepseek/;
const LOCAL_PROVIDER =
  /(?<![a-z])(?:ollama|lm[-_ ]?studio|vllm|sglang|llama[-_. ]?(?:cpp|server|swap|file)|o?mlx|local(?:ai)?|koboldcpp|gpt4all|inferrs|11434)(?![a-z])/;
const REMOTE_PROVIDER = /cloud|proxy|router|gateway/;
/** These cannot run on the operator's machine, so a local address is only a proxy for them. */
const HOSTED_ONLY_MODEL = /[:-]cloud$|^(?:claude|gemini|grok|gpt[- ]?\d)/;
const FREE_MODEL = /[:-]free$|\(free\)$/;
const MAX_CACHED_NAMES = 5000;

interface NameIndex {
  exact: Map<string, ModelInfo>;
  loose: Map<string, ModelInfo>;
}

export type Listing = ModelInfo | "free" | undefined;

let indexes: NameIndex[] | undefined;
const listings = new Map<string, Listing>();

/** Returns the table's entry for a model, `free` for a local or free model, or undefined if it has no known price. */
export function findListing(provider: string | undefined, model: string): Listing {
  const path = `${provider ?? ""}/${model}`;
  if (!listings.has(path)) {
    if (listings.size >= MAX_CACHED_NAMES) listings.clear();
    listings.set(path, lookUp(path.toLowerCase().trim()));
  }
  return listings.get(path);
}

function lookUp(path: string): Listing {
  const slash = path.lastIndexOf("/");
  const [route, model] = [path.slice(0, slash), path.slice(slash + 1)];
  const isLocal = LOCAL_PROVIDER.test(route) && !REMOTE_PROVIDER.test(route) && !HOSTED_ONLY_MODEL.test(model);
  if (isLocal || FREE_MODEL.test(model) || path.endsWith("openrouter/free")) return "free";
  const family = /^[mvr]\d/.test(model) ? FAMILY_IN_PROVIDER.exec(route)?.[0] : undefined;
  const name = parseModelName(family === undefined ? model : `${family}-${model}`);
  indexes ??= PROVIDER_GROUPS.map((ids) => indexOf(ids.split(" ")));
  for (const candidate of [name, withoutEffort(name)]) {
    for (const { exact, loose } of indexes) {
      const key = looseKey(candidate);
      const found = exact.get(exactKey(candidate)) ?? exact.get(key) ?? loose.get(key);
      if (found) return found;
    }
  }
  return undefined;
}

function indexOf(providerIds: readonly string[]): NameIndex {
  const index: NameIndex = { exact: new Map(), loose: new Map() };
  const models = providerIds.flatMap((providerId) => findProvider({ providerId })?.models ?? []);
  for (const model of models.filter(hasTokenPrices)) {
    for (const name of [model.id, ...namesIn(model.match)].map(parseModelName)) {
      if (!index.exact.has(exactKey(name))) index.exact.set(exactKey(name), model);
      if (isVersioned(name) && !index.loose.has(looseKey(name))) index.loose.set(looseKey(name), model);
    }
  }
  return index;
}

/** An entry without token prices is a free tier or is billed in other units. It says nothing about another host. */
function hasTokenPrices({ prices }: ModelInfo): boolean {
  const periods = Array.isArray(prices) ? prices.map((period) => period.prices) : [prices];
  return periods.every(({ input_mtok, output_mtok }) => input_mtok !== undefined && output_mtok !== undefined);
}

/** Returns the names that a rule spells out. Each is then matched whole. */
function namesIn(rule: MatchLogic): string[] {
  if ("or" in rule) return rule.or.flatMap(namesIn);
  if ("equals" in rule) return [rule.equals];
  if ("starts_with" in rule) return [rule.starts_with];
  return "contains" in rule ? [rule.contains] : [];
}
