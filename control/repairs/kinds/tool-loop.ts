import type { StepRow } from "@/db/schema/runs.ts";

/*
 * The `loop` flag says only that a run made one call many times. Stopping a run destroys its work, so this also asks
 * whether the run is still repeating itself, and whether it is waiting for something.
 */

export type ToolCall = Pick<StepRow, "name" | "preview" | "digest" | "outcome" | "durationMs">;

/** A run is in a loop if it has tried nothing new during this many repeats of one call. */
const REPEATS_WITHOUT_PROGRESS = 10;
/** A run that spends this long in its tools between two successful repeats is waiting, as with `sleep 30`. */
const POLL_INTERVAL_MS = 10_000;

/** The calls that OpenClaw's own loop detector treats as polling. */
const isPollingTool = ({ name, preview }: ToolCall): boolean =>
  name === "command_status" || (name === "process" && (preview === "poll" || preview === "log"));

/** Returns the call that the run keeps repeating, if it is not polling. `calls` is oldest first. */
export function findToolLoop(calls: readonly ToolCall[]): ToolCall | undefined {
  const firstIndexes = new Map<string | null, number>();
  for (const [index, { digest }] of calls.entries()) if (!firstIndexes.has(digest)) firstIndexes.set(digest, index);
  const lastNewIndex = Math.max(
    ...firstIndexes.values(),
    calls.findLastIndex(({ digest }) => digest === null),
  );
  const tail = calls.slice(lastNewIndex + 1);
  const [repeats = []] = [...new Set(tail.map(({ digest }) => digest))]
    .map((digest) => tail.filter((call) => call.digest === digest))
    .sort((a, b) => b.length - a.length);
  if (repeats.length < REPEATS_WITHOUT_PROGRESS) return undefined;
  const succeeded = tail.filter(({ outcome }) => outcome === "ok");
  const waitedMs = succeeded.reduce((sum, { durationMs }) => sum + (durationMs ?? 0), 0);
  const isPolling =
    waitedMs / repeats.length >= POLL_INTERVAL_MS || succeeded.filter(isPollingTool).length >= repeats.length / 2;
  return isPolling ? undefined : repeats.at(-1);
}
