import type { Vital } from "@/db/enums.ts";
import type { VitalReading } from "@/db/schema/health.ts";

interface Levels {
  warning: number;
  critical: number;
}

/** A measured value, and the number of observations behind it. */
export interface Sample {
  value: number | null;
  samples: number | null;
}

export const GIGABYTE = 1e9;

/** Rates, the heap and the CPU are percentages, latencies are seconds, and free disk space is gigabytes. */
export const DEFAULT_VITAL_RULES: Record<Vital, Levels & { notify: boolean }> = {
  success_rate: { warning: 95, critical: 90, notify: true },
  heap: { warning: 75, critical: 90, notify: true },
  restarts: { warning: 1, critical: 3, notify: true },
  tool_error_rate: { warning: 3, critical: 8, notify: false },
  tool_latency: { warning: 5, critical: 15, notify: false },
  model_latency: { warning: 3, critical: 8, notify: false },
  tokens_per_run: { warning: 40_000, critical: 80_000, notify: false },
  compactions: { warning: 10, critical: 25, notify: false },
  connections: { warning: 50, critical: 100, notify: false },
  retry_rate: { warning: 5, critical: 15, notify: false },
  disk_free: { warning: 5, critical: 1, notify: true },
  cpu: { warning: 80, critical: 95, notify: false },
};

const MIN_RATE_SAMPLES = 20;

export function isWorse(name: Vital, value: number, than: number): boolean {
  return name === "success_rate" || name === "disk_free" ? value < than : value > than;
}

export function rateOf(count: number, samples: number): Sample {
  return { value: samples < MIN_RATE_SAMPLES ? null : (100 * count) / samples, samples };
}

export function readingOf(name: Vital, sample: Sample, { warning, critical }: Levels): VitalReading {
  const { value } = sample;
  const severity =
    value === null
      ? null
      : isWorse(name, value, critical)
        ? "critical"
        : isWorse(name, value, warning)
          ? "warning"
          : null;
  return { name, ...sample, warning, critical, severity };
}
