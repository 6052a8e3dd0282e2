/*
 * Helpers for the runtimes that run a turn in another process: the CLI backends, such as `claude-cli`, and Codex
 * (OpenAI's coding agent).
 */

/** A `modelCallId` with this prefix stands for all the model calls of an attempt, which its runtime does not list. */
export const WHOLE_TURN_PREFIX = "turn:";

/** The names of OpenClaw's own CLI backends end in `-cli`. A plugin may give its backend any name. */
export function isCliProvider(provider: string | undefined): boolean {
  return provider?.endsWith("-cli") === true;
}

export function isWholeTurnStep(stepId: string): boolean {
  return stepId.startsWith(`model:${WHOLE_TURN_PREFIX}`);
}
