import type { ModelCatalogue } from "@/contract/events.ts";
import { type Fields, fieldsOf, listOf, nameOf } from "@/contract/fields.ts";
import { isCliProvider } from "@/contract/runtimes.ts";

/* Reads model names from the gateway's config. That config also holds credentials, so only names are copied. */

/** These are the limits of the `model_catalogue` event. */
const MAX_MODELS = 5000;
const MAX_ENTRIES = 1000;

const namesIn = (list: unknown): string[] =>
  listOf(list)
    .flatMap((item) => nameOf(item) ?? [])
    .slice(0, MAX_MODELS);
/** A model setting is a name, or an object with `primary` and `fallbacks`. */
const primaryOf = (setting: unknown): string | undefined => nameOf(setting) ?? nameOf(fieldsOf(setting).primary);

/** `listed` is the gateway's own list of models, as `provider/model`. */
export function catalogueOf(config: Fields, listed: readonly string[], hasModelPolicy: boolean): ModelCatalogue {
  const defaults = fieldsOf(fieldsOf(config.agents).defaults);
  const settings = fieldsOf(defaults.models);
  const aliases = Object.entries(settings).flatMap(([key, value]) => {
    const [alias, model] = [nameOf(fieldsOf(value).alias), nameOf(key)];
    return alias === undefined || model === undefined ? [] : { alias, model };
  });
  const agents = agentsIn(
    config,
    (name) => aliases.find(({ alias }) => alias.toLowerCase() === name.toLowerCase())?.model ?? name,
  );
  const defined = Object.entries(fieldsOf(fieldsOf(config.models).providers)).flatMap(([provider, value]) =>
    namesIn(listOf(fieldsOf(value).models).map((model) => fieldsOf(model).id)).map((id) => `${provider}/${id}`),
  );
  // A CLI backend has no list of models, so the ones that the config names are all that is known of it.
  const ofBackends = [
    ...Object.keys(settings),
    ...agents.flatMap(({ model, fallbacks }) => [model ?? "", ...fallbacks]),
  ].filter((name) => {
    const [provider = "", model = "*"] = name.split("/");
    return model !== "*" && (isCliProvider(provider) || Object.hasOwn(fieldsOf(defaults.cliBackends), provider));
  });
  // `modelPolicy` is the newer setting for which models are allowed. Until a config is migrated to it, the keys of
  // `agents.defaults.models` are its allowlist.
  const isMigrated = hasModelPolicy && fieldsOf(fieldsOf(config.meta).migrations).modelPolicyAllowlist === true;
  return {
    models: namesIn([...new Set([...defined, ...ofBackends, ...listed])]).sort(),
    aliases: aliases.slice(0, MAX_ENTRIES),
    allowlist: allowlistIn(defaults) ?? (isMigrated ? [] : namesIn(Object.keys(settings))),
    agents,
  };
}

function allowlistIn({ modelPolicy }: Fields): string[] | undefined {
  const { allow } = fieldsOf(modelPolicy);
  return allow === undefined ? undefined : namesIn(allow);
}

function agentsIn(config: Fields, withoutAlias: (name: string) => string): ModelCatalogue["agents"] {
  const { defaults, entries, list } = fieldsOf(config.agents);
  const { model: defaultModel, subagents: defaultSubagents } = fieldsOf(defaults);
  const named = Object.entries(fieldsOf(entries)).map(([id, entry]): Fields => ({ ...fieldsOf(entry), id }));
  const configured = [...named, ...listOf(list).map(fieldsOf)].slice(0, MAX_ENTRIES);
  const agents: Fields[] = configured.length > 0 ? configured : [{}];
  const defaultAgent = agents.find((agent) => agent.default === true) ?? agents[0];
  return agents.map((agent) => {
    // This is the order in which the scheduler chooses a model for a job that names none.
    const choices = [fieldsOf(agent.subagents).model, fieldsOf(defaultSubagents).model, agent.model, defaultModel];
    const model = choices.map(primaryOf).find((name) => name !== undefined);
    const fallbacks = choices.map((choice) => fieldsOf(choice).fallbacks).find(Array.isArray);
    return {
      id: nameOf(agent.id)?.toLowerCase() ?? "main",
      isDefault: agent === defaultAgent,
      model: model && withoutAlias(model),
      fallbacks: namesIn(fallbacks).map(withoutAlias),
      allowlist: allowlistIn(agent),
    };
  });
}
