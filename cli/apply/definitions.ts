import { isDeepStrictEqual } from "node:util";
import { type Fields, fieldsOf } from "@/contract/fields.ts";
import { staggerOf } from "@/health/slots/timetable.ts";
import type { JobDefinition } from "./plan.ts";

/*
 * Compares job definitions (the settings that OpenClaw stores for a job) field by field. A field is named by its path,
 * such as `enabled` or `schedule.tz`.
 */

/** OpenClaw merges an edit into these two objects instead of replacing them, unless the edit changes their `kind`. */
const NESTED = ["schedule", "payload"];

export function without(fields: Fields, ...keys: string[]): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([key, value]) => value != null && !keys.includes(key)));
}

/**
 * Leaves out what OpenClaw fills in by itself when it saves a job, and which means the same as its absence: the default
 * stagger, a `toolsAllow` list that allows every tool, and `scheduledToolPolicy` (whose rights the job runs with).
 */
function withoutDefaults(definition: Fields): Fields {
  const [schedule, payload] = [fieldsOf(definition.schedule), fieldsOf(definition.payload)];
  const unstaggered = without(schedule, "staggerMs");
  const isDefaultStagger = schedule.staggerMs !== 0 && staggerOf("", schedule) === staggerOf("", unstaggered);
  return {
    ...without(definition, "scheduledToolPolicy"),
    schedule: isDefaultStagger ? unstaggered : without(schedule),
    payload: isDeepStrictEqual(payload.toolsAllow, ["*"]) ? without(payload, "toolsAllow") : without(payload),
  };
}

function differingKeys(a: Fields, b: Fields): string[] {
  return Object.keys({ ...a, ...b }).filter((key) => !isDeepStrictEqual(a[key], b[key]));
}

export function differences(first: Fields, second: Fields): string[] {
  const [a, b] = [withoutDefaults(first), withoutDefaults(second)];
  return differingKeys(a, b).flatMap((key) => {
    const [inA, inB] = [fieldsOf(a[key]), fieldsOf(b[key])];
    return NESTED.includes(key) && inA.kind === inB.kind
      ? differingKeys(inA, inB).map((inner) => `${key}.${inner}`)
      : key;
  });
}

export function valueAt(definition: Fields, path: string): unknown {
  return path.split(".").reduce<unknown>((value, key) => fieldsOf(value)[key], definition);
}

/** True if the paths name the same field, or one names a part of the other. */
export const overlaps = (a: string, b: string): boolean => `${a}.`.startsWith(`${b}.`) || `${b}.`.startsWith(`${a}.`);

/** Returns `target` with these fields as they are in `source`. */
export function withFieldsOf(target: JobDefinition, source: Fields, paths: readonly string[]): JobDefinition {
  const result: Record<string, unknown> = {};
  for (const path of paths) {
    const [key = "", inner] = path.split(".");
    const value = valueAt(source, path);
    result[key] = inner === undefined ? value : without({ ...fieldsOf(result[key] ?? target[key]), [inner]: value });
  }
  return { ...target, ...result };
}

/**
 * Returns the patch for `cron.update`, the gateway's method for editing a job. Only changed fields are sent, since
 * resending a prompt can reset the permissions that the job has been granted.
 */
export function patchFor(current: JobDefinition, wanted: JobDefinition): Fields {
  const merged = (key: string): Fields => {
    const [from, to] = [fieldsOf(current[key]), fieldsOf(wanted[key])];
    return Object.fromEntries(differingKeys(from, to).map((inner) => [inner, to[inner] ?? null]));
  };
  const patchOf = (key: string): unknown => {
    if (key === "delivery") return merged(key);
    const { kind } = wanted.payload;
    return key === "payload" && kind === current.payload.kind ? { kind, ...merged(key) } : (wanted[key] ?? null);
  };
  const keys = differences(current, wanted).map((path) => path.split(".")[0] ?? path);
  return Object.fromEntries(keys.map((key) => [key, patchOf(key)]));
}

/** Returns the part of a definition that decides what a job does and for whom, without its labels and exact timing. */
export function workOf(definition: JobDefinition): Fields {
  const delivery = fieldsOf(definition.delivery);
  const isUndelivered = (delivery.mode ?? "none") === "none" && definition.delivery !== undefined;
  // An isolated job uses the session that created it only as the default target of its result.
  const usesOrigin = definition.sessionTarget !== "isolated" || (!isUndelivered && !delivery.to);
  const labels = ["name", "displayName", "description", "createdAtMs", "declarationKey", "owner"];
  return {
    ...without(definition, ...labels, ...(usesOrigin ? [] : ["sessionKey"])),
    // `anchorMs` is the time from which an interval schedule is counted.
    schedule: without(definition.schedule, "anchorMs", "staggerMs"),
    // OpenClaw's default policy is `trusted`. Any other limits the job to the rights of the account that created it.
    toolPolicy: fieldsOf(definition.scheduledToolPolicy).mode === "account" ? definition.scheduledToolPolicy : null,
    delivery: isUndelivered ? without(delivery, "channel", "to", "threadId", "accountId", "bestEffort") : delivery,
  };
}
