import type { ModelCatalogue } from "./events.ts";

/*
 * Checks a model's name against a gateway's catalogue, which lists its models, their aliases and which of them each
 * agent may use. OpenClaw itself stores any name, and fails at the next run.
 */

type Agent = ModelCatalogue["agents"][number];

/** Returns the agent that runs a job. A job with no agent, or with one that no longer exists, uses the default agent. */
export function agentIn({ agents }: ModelCatalogue, agentId: string | null | undefined): Agent | undefined {
  return agents.find(({ id }) => id === agentId?.toLowerCase()) ?? agents.find(({ isDefault }) => isDefault);
}

/**
 * Returns the catalogue's `provider/model` for a name, or undefined if it has none. The name may be an alias, may lack
 * its provider, and may end in `@` and a sign-in profile (the name of a credential that OpenClaw stores).
 */
export function resolveModel(catalogue: ModelCatalogue, name: string, agentId?: string | null): string | undefined {
  const find = (written: string): string | undefined => {
    const alias = catalogue.aliases.find(({ alias }) => alias.toLowerCase() === written.toLowerCase());
    const wanted = (alias?.model ?? written).toLowerCase();
    const exact = catalogue.models.find((model) => model.toLowerCase() === wanted);
    if (exact !== undefined || wanted.includes("/")) return exact;
    const matches = catalogue.models.filter((model) => model.toLowerCase().slice(model.indexOf("/") + 1) === wanted);
    const provider = agentIn(catalogue, agentId)?.model?.split("/")[0];
    return matches.find((model) => model.startsWith(`${provider}/`)) ?? (matches.length === 1 ? matches[0] : undefined);
  };
  return find(name.trim()) ?? find(name.trim().replace(/@[^/@]+$/, ""));
}

/** Returns why a job of this agent cannot use the model, or undefined if it can. */
export function whyModelIsUnusable(
  catalogue: ModelCatalogue,
  name: string,
  agentId?: string | null,
): "unknown_model" | "model_not_allowed" | undefined {
  const model = resolveModel(catalogue, name, agentId);
  if (model === undefined) return "unknown_model";
  const agent = agentIn(catalogue, agentId);
  const allowlist = agent?.allowlist ?? catalogue.allowlist;
  const matches = (entry: string): boolean =>
    entry.endsWith("/*")
      ? model.toLowerCase().startsWith(entry.slice(0, -1).toLowerCase())
      : resolveModel(catalogue, entry, agentId) === model;
  return allowlist.length === 0 || allowlist.some(matches) ? undefined : "model_not_allowed";
}
