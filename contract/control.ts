import { type Fields, fieldsOf, textOf } from "./fields.ts";

/* What the plugin and the server must agree on about actions. */

/** What `allowControl: true` allows. This list never grows, so that an upgrade gives a server no new power. */
export const BASIC_POWERS = ["run", "pause", "resume", "set_model"] as const;
/** The names that `allowControl` can list. */
export const POWERS = [...BASIC_POWERS, "stop_run", "reroute_delivery"] as const;
export type Power = (typeof POWERS)[number];

/**
 * Why the plugin did not apply an action. docs/guides/control-jobs.md explains each reason. These are unrelated to a
 * provider's refusal of a request.
 */
export const REFUSAL_REASONS = [
  "not_allowed",
  "unsupported",
  "invalid",
  "no_such_job",
  "changed",
  "unknown_model",
  "model_not_allowed",
  "no_fallback",
  "channel_not_configured",
  "not_running",
  "not_editable",
  "not_applied",
  "no_copy",
  "declined",
] as const;
export type RefusalReason = (typeof REFUSAL_REASONS)[number];

/**
 * Returns the facts about a job that an action of this type depends on. The server sends them with a repair's action,
 * and the plugin refuses the action if its own differ. Both sides pass the redacted definition and state.
 */
export function preconditionOf(type: Power, definition: unknown, state: unknown): Fields {
  const { enabled, payload, delivery } = fieldsOf(definition);
  if (type === "set_model") return { model: textOf(fieldsOf(payload).model) ?? null };
  if (type === "reroute_delivery") {
    const { mode = null, channel = null, to = null, accountId = null } = fieldsOf(delivery);
    return { mode, channel, to, accountId };
  }
  if (type === "resume") return { enabled: enabled !== false, autoDisabled: fieldsOf(state).autoDisabled === true };
  return type === "stop_run" ? {} : { enabled: enabled !== false };
}
