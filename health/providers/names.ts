import type { Health, ModelName, ProviderHealth } from "./types.ts";

/**
 * Maps a runtime or another way of signing in to its maker, the company whose models it serves. A runtime signs in
 * separately from its maker's API, so each is a provider of its own. But a job may name the maker and still run in the
 * runtime, and OpenClaw reports a runtime's quota under the maker's name.
 */
const MAKERS: ReadonlyMap<string, string> = new Map([
  ["claude-cli", "anthropic"],
  ["codex", "openai"],
  ["codex-cli", "openai"],
  ["openai-codex", "openai"],
  ["google-gemini-cli", "google"],
  ["minimax-cn", "minimax"],
  ["minimax-portal", "minimax"],
]);

export const makerOf = (provider: string): string => MAKERS.get(provider) ?? provider;

export const providerKey = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/^z[.-]ai$/, "zai");

/** Some runtimes repeat the provider in the model's name. */
export function modelNameOf(provider: string, model: string | null): ModelName {
  const key = providerKey(provider);
  const hasPrefix = key !== "openrouter" && model?.toLowerCase().startsWith(`${key}/`);
  return { provider: key, model: (hasPrefix ? model?.slice(key.length + 1) : model) || null };
}

/**
 * Splits `provider/model`, dropping any `@profile` (the name of a stored credential) after it. Returns undefined for an
 * alias or a bare name.
 */
export function parseModel(reference: string | null | undefined): ModelName | undefined {
  const [, provider, model] = /^([^/\s]+)\/(.+?)(?:@[a-z][^/@]*)?$/i.exec(reference?.trim() ?? "") ?? [];
  return provider === undefined || model === undefined ? undefined : modelNameOf(provider, model);
}

export const isSameModel = (a: string | null, b: string | null): boolean => a?.toLowerCase() === b?.toLowerCase();

/**
 * Returns the health of `provider/model` among one gateway's providers. A model that nothing has used is `down` with its
 * provider, and otherwise has no health.
 */
export function healthOfModel(providers: readonly ProviderHealth[], reference: string): Health | undefined {
  const name = parseModel(reference);
  const provider = providers.find((item) => item.provider === name?.provider);
  const own = provider?.models.find(({ model }) => isSameModel(model, name?.model ?? null));
  return own ?? (provider?.state === "down" ? provider : undefined);
}
