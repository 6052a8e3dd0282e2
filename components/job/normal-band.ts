import type { RunPoint } from "@/db/queries/job-history.ts";

export type BandedPoint = RunPoint & { band: [low: number, high: number] | null };

/** These match the baseline of the `slow` alert rule: the last 50 successful runs, of which it needs at least 10. */
const WINDOW = 50;
const MIN_RUNS = 10;

/** Adds to each run the normal duration range: the middle 90% of the successful runs before it. */
export function withBands(earlier: readonly RunPoint[], points: readonly RunPoint[]): BandedPoint[] {
  const durations = earlier.flatMap(({ durationMs }) => durationMs ?? []);
  return points.map((point) => {
    const sorted = durations.slice(-WINDOW).sort((a, b) => a - b);
    const trimmed = Math.floor(sorted.length / 20);
    if (point.status === "ok" && point.durationMs !== null) durations.push(point.durationMs);
    return { ...point, band: sorted.length < MIN_RUNS ? null : [sorted[trimmed] ?? 0, sorted.at(-1 - trimmed) ?? 0] };
  });
}
