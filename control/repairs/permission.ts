import type { Power } from "@/contract/control.ts";
import type { RepairKind } from "@/db/enums.ts";
import { allowCommandFor, UNAVAILABLE_MESSAGES, unavailableReasonForRepair } from "../availability.ts";

/** The power that each kind needs, which is also the type of the action that it sends. */
export const POWER_OF: Readonly<Record<RepairKind, Power>> = {
  stop_run: "stop_run",
  pause_job: "pause",
  switch_model: "set_model",
  replace_model: "set_model",
  rerun: "run",
  reroute_delivery: "reroute_delivery",
  reenable_job: "resume",
};

export const STOPPED_MESSAGE = "Repairs are stopped.";

/** Returns why the gateway does not take this kind of repair, and the command that would allow it if there is one. */
export function missingPermission(
  kind: RepairKind,
  heartbeat: object | null,
): { reason: string; command: string | null } | undefined {
  const fields = heartbeat && { ...heartbeat };
  const why = unavailableReasonForRepair(POWER_OF[kind], fields);
  if (why === undefined) return undefined;
  const command = why === "unsupported" ? null : allowCommandFor([POWER_OF[kind]], fields);
  return { reason: UNAVAILABLE_MESSAGES[why], command };
}
