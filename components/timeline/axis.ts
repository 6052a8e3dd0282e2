import { formatDuration } from "@/format/numbers.ts";

export interface Axis {
  from: number;
  to: number;
  /** Offsets from the start, at round values. */
  ticks: number[];
}

const TICK_STEPS_MS = [
  1, 2, 5, 10, 20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 15e3, 3e4, 6e4, 12e4, 3e5, 6e5, 9e5, 18e5, 36e5, 72e5, 216e5,
  432e5, 864e5,
];
const MAX_INTERVALS = 6;

/**
 * While a run is in progress (`isLive`), its axis ends on the next tick, so that bars are not rescaled every second.
 */
export function axisOf(from: number, to: number, isLive: boolean): Axis {
  const span = Math.max(to - from, 1);
  const step =
    TICK_STEPS_MS.find((candidate) => span / candidate <= MAX_INTERVALS) ??
    Math.ceil(span / MAX_INTERVALS / 864e5) * 864e5;
  const length = isLive ? (Math.floor(span / step) + 1) * step : span;
  // A label needs room to its right.
  const ticks = Array.from({ length: MAX_INTERVALS + 1 }, (_, index) => index * step).filter(
    (tick) => tick < length * 0.93,
  );
  return { from, to: from + length, ticks };
}

export function percentAt({ from, to }: Axis, time: number): number {
  return Math.min(Math.max((time - from) / (to - from), 0), 1) * 100;
}

export function tickLabel(ms: number): string {
  if (ms === 0) return "0";
  if (ms % 3_600_000 === 0) return `${ms / 3_600_000} h`;
  if (ms % 60_000 === 0) return `${ms / 60_000} min`;
  if (ms > 60_000) return formatDuration(ms);
  return ms < 1000 ? `${ms} ms` : `${ms / 1000} s`;
}
