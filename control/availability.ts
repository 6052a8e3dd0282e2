import { BASIC_POWERS, POWERS, type Power } from "@/contract/control.ts";
import { featuresOf } from "@/contract/openclaw-versions.ts";
import type { ActionType } from "@/db/enums.ts";
import type { JobRow } from "@/db/schema/jobs.ts";

/* Decides whether a gateway and a job can accept an action, and explains why not. */

type Heartbeat = Record<string, unknown> | null;

/** Why a gateway cannot accept an action. `off` also covers a gateway with no plugin, or with one older than 0.2. */
export type UnavailableReason = "off" | "not_allowed" | "unsupported" | "outdated" | "no_fallback";

export const UNAVAILABLE_MESSAGES: Readonly<Record<UnavailableReason, string>> = {
  off: "Its gateway's plugin does not have allowControl switched on.",
  not_allowed: "Its gateway's allowControl does not name this power.",
  unsupported: "Its gateway's version of OpenClaw does not let a plugin do this.",
  outdated: "Its gateway needs plugin 0.3 or later for this. Run tidewatch connect there again.",
  no_fallback: "Its gateway's plugin has no fallbackDelivery.",
};

const CONFIG_PATH = "plugins.entries.tidewatch.config";

const isBasic = (power: unknown): boolean => BASIC_POWERS.some((basic) => basic === power);

/**
 * Plugins before 0.3 keep no copies of what they change, and would ignore an action's `expected` (the values that the
 * job must still have for the action to be applied).
 */
export function hasOutdatedPlugin(heartbeat: Heartbeat): boolean {
  return /^0\.[0-2]\./.test(String(heartbeat?.pluginVersion));
}

/** Plugin 0.2 does not report what is allowed, but can only allow the basic powers. */
function allowedPowersOf(heartbeat: Heartbeat): readonly unknown[] {
  if (Array.isArray(heartbeat?.controlAllowed)) return heartbeat.controlAllowed;
  return Array.isArray(heartbeat?.control) ? [...BASIC_POWERS, ...heartbeat.control] : [];
}

/**
 * Checks the gateway's heartbeat for whether it accepts actions that need this power. A plugin that only reads the
 * scheduler's files cannot control the scheduler.
 */
export function unavailableReasonFor(power: Power, heartbeat: Heartbeat): UnavailableReason | undefined {
  const control = heartbeat?.control;
  if (Array.isArray(control) && control.includes(power)) return undefined;
  if (heartbeat?.cronSource === "files") return "unsupported";
  if (!isBasic(power) && hasOutdatedPlugin(heartbeat)) return "outdated";
  if (!Array.isArray(control)) return "off";
  if (!allowedPowersOf(heartbeat).includes(power)) return "not_allowed";
  return power === "reroute_delivery" && heartbeat?.hasFallbackDelivery !== true ? "no_fallback" : "unsupported";
}

/** A repair that edits a job also needs a plugin that checks the job first and can undo the edit. */
export function unavailableReasonForRepair(power: Power, heartbeat: Heartbeat): UnavailableReason | undefined {
  const reason = unavailableReasonFor(power, heartbeat);
  return reason !== "unsupported" && power !== "run" && hasOutdatedPlugin(heartbeat) ? "outdated" : reason;
}

/** Returns the shell commands that grant these powers on the gateway, and keep the ones that it grants already. */
export function allowCommandFor(powers: readonly Power[], heartbeat: Heartbeat): string {
  const allowed = allowedPowersOf(heartbeat);
  const wanted = POWERS.filter((power) => powers.includes(power) || allowed.includes(power));
  const value = allowed.length === 0 && wanted.every(isBasic) ? "true" : `'${JSON.stringify(wanted)}'`;
  const needsTarget = powers.includes("reroute_delivery") && heartbeat?.hasFallbackDelivery !== true;
  return [
    `openclaw config set ${CONFIG_PATH}.allowControl ${value}`,
    ...(needsTarget
      ? [`openclaw config set ${CONFIG_PATH}.fallbackDelivery '{"channel":"CHANNEL","to":"RECIPIENT"}'`]
      : []),
    ...(featuresOf(String(heartbeat?.openclawVersion ?? "")).reloadsPlugins ? [] : ["openclaw gateway restart"]),
  ].join("\n");
}

export function modelOf({ definition }: Pick<JobRow, "definition">): string | null {
  const model = (definition?.payload as { model?: unknown } | undefined)?.model;
  return typeof model === "string" && model !== "" ? model : null;
}

/** Returns why the action does not apply to the job in its current state, regardless of what the gateway allows. */
export function whyNotApplicable(type: ActionType, job: JobRow, model?: string | null): string | undefined {
  const kind = (job.definition?.payload as { kind?: unknown } | undefined)?.kind;
  if (job.removed) return "It has been removed.";
  if (job.definition === null || kind === "external") return "It is not in a gateway's scheduler.";
  if (type === "pause" && !job.enabled) return "It is paused already.";
  if (type === "resume" && job.enabled) return "It is not paused.";
  if (type === "reroute_delivery" && (job.definition.delivery as { mode?: unknown } | undefined)?.mode !== "announce")
    return "It does not deliver to a chat.";
  if (type !== "set_model") return undefined;
  if (kind !== "agentTurn") return "It calls no model of its own.";
  return model === modelOf(job) ? "It has that model already." : undefined;
}
