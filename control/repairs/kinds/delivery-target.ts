import { fieldsOf, textOf } from "@/contract/fields.ts";

/** Returns a text that is equal for two jobs' `delivery` settings if they send to the same place. */
export function targetKeyOf(delivery: unknown): string {
  const { mode, channel, to, accountId } = fieldsOf(delivery);
  return JSON.stringify([mode, channel, to, accountId].map((field) => field ?? null));
}

/** Returns the target as a person would name it, or undefined if the gateway picks the recipient for each run. */
export function targetNameOf(delivery: unknown): string | undefined {
  const { channel, to } = fieldsOf(delivery);
  const recipient = typeof to === "number" ? String(to) : textOf(to);
  return recipient && [channel === "last" ? undefined : textOf(channel), recipient].filter(Boolean).join(" ");
}
