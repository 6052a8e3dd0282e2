import { isDeepStrictEqual } from "node:util";
import { POWERS, type Power, preconditionOf } from "@/contract/control.ts";
import { definitionOf, stateOf } from "@/contract/cron-records.ts";
import { type Fields, fieldsOf, messageOf } from "@/contract/fields.ts";
import type { PluginConfig } from "../config.ts";
import type { CronWatcher } from "../cron/watcher.ts";
import type { CatalogueWatcher } from "../models/watcher.ts";
import type { Reporter } from "../reporter.ts";
import { deliveryPatch, modelPatch } from "./patches.ts";
import { Refusal } from "./refusal.ts";
import type { SavedCopies, SavedCopy } from "./saved-copies.ts";
import { callScheduler, findJob, hasValues, type Patch, updateJob, valuesIn } from "./scheduler.ts";
import { stopRun } from "./stop-run.ts";

/*
 * This file defines everything that a server can make a gateway do. Each scheduler call is built from a validated model
 * name, the plugin's config or a saved copy (the values that a job had before the plugin edited it). Nothing else in
 * the server's response reaches the scheduler, so the server cannot supply a prompt, a command or a recipient.
 */

export interface ActionContext extends Reporter {
  readonly cron: CronWatcher;
  readonly catalogue: CatalogueWatcher;
  gatewayConfig(): Fields;
}

/** The scheduler method that each power needs, besides `list`. */
const METHODS: Readonly<Record<Power, string>> = {
  run: "enqueueRun",
  pause: "update",
  resume: "update",
  set_model: "update",
  stop_run: "list",
  reroute_delivery: "update",
};

function isSupported(power: Power, scheduler: Fields): boolean {
  return typeof scheduler[METHODS[power]] === "function" && typeof scheduler.list === "function";
}

/** Returns the powers that the config allows and that can work on this gateway. */
export function usablePowersOf({ powers, fallbackDelivery }: PluginConfig, scheduler: Fields): Power[] {
  return powers.filter(
    (power) => isSupported(power, scheduler) && (power !== "reroute_delivery" || fallbackDelivery !== undefined),
  );
}

function requirePower({ config, cron }: ActionContext, name: unknown): Power {
  if (config.controlUrl === undefined) throw new Refusal("not_allowed", "allowControl has been switched off");
  const power = POWERS.find((known) => known === name);
  if (power === undefined || !isSupported(power, cron.scheduler()))
    throw new Refusal("unsupported", "The gateway does not support this action");
  if (!config.powers.includes(power)) throw new Refusal("not_allowed", `allowControl does not name ${power}`);
  return power;
}

/** Rejects with the reason if the action was not applied. */
export async function applyAction(
  context: ActionContext,
  copies: SavedCopies,
  actionId: string,
  action: Fields,
): Promise<void> {
  const { type, jobId, model, expected, restoreOf } = action;
  const { cron, redactor } = context;
  if (type === "restore") return restore(context, copies, await copies.find(restoreOf, jobId));
  const power = requirePower(context, type);
  const job = await findJob(cron.scheduler(), jobId);
  if (power === "stop_run") return stopRun(cron.scheduler(), cron.firings, job, fieldsOf(expected).runAtMs);

  const isRepair = expected !== undefined;
  const requireExpected = (current: Fields): void => {
    const seen = preconditionOf(power, definitionOf(current, redactor, false), stateOf(current, redactor));
    if (isRepair && !isDeepStrictEqual(seen, expected)) throw changed();
  };
  requireExpected(job);
  if (power === "run") return runJob(cron.scheduler(), job);

  let patch: Patch = { section: "job", values: { enabled: power === "resume" } };
  if (power === "set_model") {
    requireModelSetting(job);
    // An undo may put back a model that `modelPatch` would reject, because the job had that model.
    const undone = (await copies.inEffect()).find((copy) => copy.actionId === restoreOf && copy.jobId === jobId);
    if (undone?.section === "payload" && undone.before.model === model) return restore(context, copies, undone);
    patch = await modelPatch(context.catalogue, job, model, isRepair);
  } else if (power === "reroute_delivery") {
    patch = await deliveryPatch(context.config.fallbackDelivery, context.gatewayConfig(), job);
  }

  const { section, values: after } = patch;
  const before = valuesIn(job, patch);
  const copy: SavedCopy = { actionId, jobId: String(job.id), power, section, before, after, state: "applied" };
  try {
    await copies.markOverridden([job]);
    await copies.add(copy);
  } catch (error) {
    // The server can undo a person's pause or model change without a copy, so a full disk does not block those.
    if (isRepair || power === "reroute_delivery") {
      await copies.remove(copy).catch(() => undefined);
      throw new Refusal("no_copy", `Nothing was changed, because a copy could not be saved: ${messageOf(error)}`);
    }
  }
  try {
    await updateJob(cron.scheduler(), job.id, patch, (current) => {
      requirePower(context, power);
      requireExpected(current);
      if (section === "payload") requireModelSetting(current);
      if (!hasValues(current, { section, values: before })) throw changed();
    });
  } catch (error) {
    await copies.remove(copy).catch(() => undefined);
    throw error;
  }
}

function changed(): Refusal {
  return new Refusal("changed", "Someone has changed the job in the meantime, so it was left as it is");
}

/** A patch for an agent's payload would replace a payload of another kind. */
function requireModelSetting(job: Fields): void {
  if (fieldsOf(job.payload).kind !== "agentTurn") throw new Refusal("invalid", "The job has no model setting");
}

async function runJob(scheduler: Fields, job: Fields): Promise<void> {
  const { ok, ran, reason } = fieldsOf(await callScheduler(scheduler, "enqueueRun", job.id, "force"));
  if (ok !== false && ran !== false) return;
  throw new Refusal(
    "declined",
    reason === "already-running" ? "It is running already" : `The scheduler declined: ${reason ?? "no reason given"}`,
  );
}

/** Several edits of the same fields are undone from the last to the first. */
async function restore(context: ActionContext, copies: SavedCopies, copy: SavedCopy | undefined): Promise<void> {
  if (copy === undefined) throw new Refusal("no_copy", "The gateway has no copy from before that change");
  requirePower(context, copy.power);
  const { section, before, after } = copy;
  const scheduler = context.cron.scheduler();
  const job = await findJob(scheduler, copy.jobId);
  // The server asks again if it did not receive the first result.
  if (copy.state === "restored" && hasValues(job, { section, values: before })) return;
  if (!(await copies.inEffect()).includes(copy)) throw changed();
  await updateJob(scheduler, job.id, { section, values: before }, (current) => {
    const isOtherKind =
      (section === "payload" && fieldsOf(current.payload).kind !== "agentTurn") ||
      (section === "delivery" && fieldsOf(current.delivery).mode !== "announce");
    if (isOtherKind || !hasValues(current, { section, values: after })) throw changed();
  });
  // The job is restored even if that cannot be recorded. The stale copy is then found to be overridden.
  await copies.markRestored(copy).catch(() => undefined);
}
