import { reasonOf } from "@/db/errors.ts";
import { tracePasses } from "@/telemetry/self-tracing/passes.ts";
import { warn } from "../log.ts";

export interface Repeating {
  /** Requests an early pass. Several calls before that pass starts result in only one pass. */
  wake(): void;
  /** Resolves once the pass in progress has finished. */
  stop(): Promise<void>;
}

/**
 * Returns a function that logs an error, unless it is the same as the previous error. Call it without an error after a
 * success.
 */
export function errorLogger(taskName: string): (error?: unknown) => void {
  let last: string | undefined;
  return (error) => {
    const problem = error === undefined ? undefined : reasonOf(error);
    if (problem !== undefined && problem !== last) warn(`${taskName} failed, and will be tried again: ${problem}.`);
    last = problem;
  };
}

const COOLDOWN_FACTOR = 8;
const IDLE_EVERY_MS = 5000;

/** A pass resolves to this if it expects no work before the next `wake()`. The loop then polls only every few seconds. */
export const IDLE = Symbol("idle");

/**
 * Runs `pass` repeatedly, one at a time: immediately, then `everyMs` after each pass, or `wakeDelayMs` after `wake()`.
 * With `maxCooldownMs`, each pass is followed by a cooldown of several times its duration, up to that limit, so that
 * frequent `wake()` calls cannot keep it running continuously.
 */
export function repeat(
  taskName: string,
  { everyMs, wakeDelayMs = 0, maxCooldownMs = 0 }: { everyMs: number; wakeDelayMs?: number; maxCooldownMs?: number },
  pass: () => Promise<unknown>,
): Repeating {
  const log = errorLogger(taskName);
  let isIdle = false;
  const tracedPass = tracePasses(taskName, async () => {
    isIdle = false;
    isIdle = (await pass()) === IDLE;
  });
  let [timer, running]: [NodeJS.Timeout?, Promise<void>?] = [];
  let [isWoken, isStopped] = [false, false];
  let cooldownEndsAt = 0;
  const schedule = (): void => {
    clearTimeout(timer);
    const pollMs = isIdle ? IDLE_EVERY_MS : everyMs;
    if (!isStopped)
      timer = setTimeout(run, isWoken ? Math.max(wakeDelayMs, cooldownEndsAt - performance.now()) : pollMs);
  };
  const run = (): void => {
    isWoken = false;
    const startedAt = performance.now();
    running = tracedPass()
      .then(() => log(), log)
      .then(() => {
        running = undefined;
        cooldownEndsAt = performance.now() + Math.min(COOLDOWN_FACTOR * (performance.now() - startedAt), maxCooldownMs);
        schedule();
      });
  };
  run();
  return {
    wake() {
      if (isWoken) return;
      isWoken = true;
      if (running === undefined) schedule();
    },
    async stop() {
      isStopped = true;
      clearTimeout(timer);
      await running;
    },
  };
}
