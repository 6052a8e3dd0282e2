import { type Fields, fieldsOf, listOf, textOf } from "@/contract/fields.ts";
import { whyModelIsUnusable } from "@/contract/model-catalogue.ts";
import type { DeliveryTarget } from "../config.ts";
import { callGateway } from "../gateway-rpc.ts";
import type { CatalogueWatcher } from "../models/watcher.ts";
import { Refusal } from "./refusal.ts";
import { hasValues, type Patch } from "./scheduler.ts";

/* Builds the patches that change a model or a delivery. OpenClaw stores any model or channel, so both are checked here. */

const MODEL_NAME = /^\w[\w./:@+-]{0,199}$/;

/**
 * If the gateway's full list of models cannot be read, a model that is not known is accepted from a person, but not
 * from a repair.
 */
export async function modelPatch(
  catalogues: CatalogueWatcher,
  job: Fields,
  model: unknown,
  isRepair: boolean,
): Promise<Patch> {
  if (model !== null && !(typeof model === "string" && MODEL_NAME.test(model)))
    throw new Refusal("invalid", "That is not a valid model name");
  const patch: Patch = { section: "payload", values: { model } };
  if (model === null) return patch;
  const { catalogue, isComplete } = await catalogues.read();
  const models = isComplete || isRepair ? catalogue.models : [...catalogue.models, model];
  const problem = whyModelIsUnusable({ ...catalogue, models }, model, textOf(job.agentId));
  if (problem === "model_not_allowed") throw new Refusal(problem, `The gateway's allowlist does not include ${model}`);
  if (problem === undefined) return patch;
  throw isComplete
    ? new Refusal(problem, `The gateway has no model called ${model}`)
    : new Refusal("declined", `The gateway's model catalogue could not be read, so ${model} could not be checked`);
}

/** The old account and thread belong to the old target, so they are cleared. */
export async function deliveryPatch(
  target: DeliveryTarget | undefined,
  gatewayConfig: Fields,
  job: Fields,
): Promise<Patch> {
  if (target === undefined) throw new Refusal("no_fallback", "The plugin's config has no fallbackDelivery");
  if (fieldsOf(job.delivery).mode !== "announce") throw new Refusal("invalid", "The job does not deliver to a chat");
  const { channel, to, accountId = null } = target;
  const patch: Patch = { section: "delivery", values: { channel, to, accountId, threadId: null } };
  if (hasValues(job, patch)) throw new Refusal("invalid", "The job delivers to the fallback target already");
  const accountIds = await accountsOf(channel, gatewayConfig);
  if (accountId === null ? accountIds.length === 0 : !accountIds.includes(accountId.toLowerCase()))
    throw new Refusal(
      "channel_not_configured",
      "The channel or account of fallbackDelivery is not set up on the gateway",
    );
  return patch;
}

/** Asks the gateway first, because a channel can also be set up through the environment. */
async function accountsOf(channel: string, gatewayConfig: Fields): Promise<string[]> {
  try {
    const { channelAccounts } = await callGateway("channels.status", { probe: false });
    return listOf(fieldsOf(channelAccounts)[channel])
      .map(fieldsOf)
      .filter(({ configured, enabled }) => configured !== false && enabled !== false)
      .map(({ accountId }) => String(accountId).toLowerCase());
  } catch {
    const settings = fieldsOf(gatewayConfig.channels)[channel];
    if (settings === undefined || fieldsOf(settings).enabled === false) return [];
    const accounts = Object.entries(fieldsOf(fieldsOf(settings).accounts));
    if (accounts.length === 0) return ["default"];
    return accounts.flatMap(([id, account]) => (fieldsOf(account).enabled === false ? [] : id.toLowerCase()));
  }
}
