import type { HrTime } from "@opentelemetry/api";

/** Converts to OpenTelemetry's high-resolution time, which is a pair of seconds and nanoseconds. */
export function hrTimeOf(epochMs: number): HrTime {
  const time = Math.max(Math.round(epochMs), 0);
  return [Math.floor(time / 1000), (time % 1000) * 1e6];
}
