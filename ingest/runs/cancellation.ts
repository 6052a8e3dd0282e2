import type { TurnEnd } from "./facts.ts";

/* OpenClaw reports a cancelled run as an error, so only the text tells it from a failure. */

const WRAPPERS = /^(?:\w*Error: )+/;
const BY_SOMEONE =
  /^(?:cron job (?:disabled|removed) by operator|cancell?ed by (?:operator|user)|its end could not be read from n8n|(?:request|reply operation) aborted by user|(?:cron isolated )?agent run aborted)\.?(?: \| OPENCLAW_DIRECT_ABORT)?$/i;
/** A dropped connection gives these texts too, so they count only if the turn is known to have been aborted. */
const BARE_ABORT = /^(?:(?:request|this operation|the operation) (?:was )?)?aborted\.?$/i;
/** OpenClaw 2026.3 also says only "aborted" when a turn reaches its default time limit of 10 minutes. */
const OLD_TIME_LIMIT_MS = 595_000;

/**
 * Whether someone stopped the run. `error` is the scheduler's if it reported one, or else the turn's. `elapsedMs` is how
 * long the run lasted.
 */
export function wasCancelled(error: string | undefined, end: TurnEnd | undefined, elapsedMs: number): boolean {
  if (end?.status === "timed_out") return false;
  const text = (error ?? "").trim().replace(WRAPPERS, "");
  if (BY_SOMEONE.test(text)) return true;
  return end?.status === "interrupted" && BARE_ABORT.test(text) && elapsedMs < OLD_TIME_LIMIT_MS;
}
