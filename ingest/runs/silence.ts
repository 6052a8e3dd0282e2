import type { Span } from "@/db/columns.ts";
import type { BootRow } from "@/db/schema/instances.ts";
import { downtimeSince } from "@/db/uptime.ts";

/** What is known of the time since a run's last sign of life. */
export interface Silence {
  /** The gateway has started again since. */
  restarted: boolean;
  exceeds(limitMs: number): boolean;
  /** When `exceeds(limitMs)` will turn true, if nothing more is heard. */
  reaches(limitMs: number): number;
}

/** Leaves a script that sends an old log in several batches the time to send the end of a run. */
const RECEIPT_GRACE_MS = 10_000;

/** For a plugin's run. Only time that the plugin has accounted for counts, and only up to a restart. */
export function gatewaySilence(lastAt: number, boots: readonly BootRow[]): Silence {
  const accountedUpTo = Math.max(
    ...boots.filter((boot) => boot.firstEventAt <= lastAt).map((boot) => boot.lastEventAt),
  );
  return {
    restarted: boots.some((boot) => boot.startedAt !== null && boot.firstEventAt > lastAt),
    exceeds: (limitMs) => accountedUpTo >= lastAt + limitMs,
    reaches: (limitMs) => lastAt + limitMs,
  };
}

/** For a sender with no heartbeat, where our own clock is all there is. Our downtime does not count. */
export function wallClockSilence(lastAt: number, receivedAt: number, downtime: readonly Span[], now: number): Silence {
  const reaches = (limitMs: number): number =>
    Math.max(lastAt + limitMs + downtimeSince(downtime, lastAt), receivedAt + RECEIPT_GRACE_MS);
  return { restarted: false, exceeds: (limitMs) => now >= reaches(limitMs), reaches };
}
