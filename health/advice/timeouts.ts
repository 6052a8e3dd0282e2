import { DAY, formatNumber, MINUTE, roughDuration } from "../words.ts";
import { cronCommand } from "./commands.ts";
import { type AdviceInput, type EnabledJob, MONTH, median, type Suggestion, textOf } from "./input.ts";

interface Point {
  at: number;
  ms: number;
}

/** OpenClaw's default timeouts, by payload kind. */
const DEFAULT_TIMEOUTS = new Map([
  ["agentTurn", 60 * MINUTE],
  ["command", 10 * MINUTE],
  ["script", 5 * MINUTE],
]);
const MIN_POINTS = 8;
const MAX_POINTS = 14;
/** The share of all pairs of points that must show an increase. With random noise, about half do. */
const MIN_RISING = 0.8;
const NEAR_TIMEOUT_SHARE = 0.5;

export function timeoutOf({
  definition: { payload },
}: {
  definition: { payload?: Record<string, unknown> };
}): number | undefined {
  const seconds = payload?.timeoutSeconds;
  return typeof seconds === "number" ? seconds * 1000 || undefined : DEFAULT_TIMEOUTS.get(textOf(payload?.kind));
}

/** Returns run durations, oldest first. Failures other than timeouts do not show how long the work takes. */
function runPoints({ runs }: EnabledJob): Point[] {
  return runs
    .flatMap(({ status, startedAt, durationMs }) =>
      (status === "ok" || status === "timed_out") && durationMs !== null ? { at: startedAt, ms: durationMs } : [],
    )
    .reverse();
}

/** Formats in seconds, because timeouts are configured in seconds. */
const seconds = (ms: number): string => `${formatNumber(ms / 1000)} s`;

const recentDurationOf = (points: readonly Point[]): number => median(points.slice(-3).map(({ ms }) => ms));

export function isNearTimeout(job: EnabledJob): boolean {
  return recentDurationOf(runPoints(job)) >= NEAR_TIMEOUT_SHARE * (timeoutOf(job) ?? Infinity);
}

/**
 * Returns the median of the slopes between all pairs of points (Theil–Sen), which a single outlier cannot skew. Returns
 * undefined unless the increase is steady.
 */
function steadySlopeOf(points: readonly Point[]): number | undefined {
  const slopes = points.flatMap((a, index) =>
    points.slice(index + 1).flatMap((b) => (b.at > a.at ? (b.ms - a.ms) / (b.at - a.at) : [])),
  );
  const isSteady =
    points.length >= MIN_POINTS && slopes.filter((slope) => slope > 0).length >= MIN_RISING * slopes.length;
  return isSteady && slopes.length > 0 ? median(slopes) : undefined;
}

/** Finds jobs whose duration is growing fast enough to reach their timeout within a month. */
export function nearTimeouts({ jobs, now }: AdviceInput): Suggestion[] {
  return jobs.filter(isNearTimeout).flatMap((job): Suggestion[] => {
    // For a job that runs often, the trend shows in its daily medians rather than in its latest runs.
    const daily = job.dailyDurations ?? [];
    const points = (daily.length >= MIN_POINTS ? daily : runPoints(job)).slice(-MAX_POINTS);
    const [timeoutMs, slope, first, last] = [timeoutOf(job), steadySlopeOf(points), points[0], points.at(-1)];
    if (timeoutMs === undefined || slope === undefined || first === undefined || last === undefined) return [];
    const currentDurationMs = median(points.slice(-3).map(({ at, ms }) => ms + slope * (last.at - at)));
    const expectedAt = Math.round(last.at + Math.max(timeoutMs - currentDurationMs, 0) / slope);
    if (expectedAt > now + MONTH) return [];
    const timeoutSeconds = Math.round((2 * timeoutMs) / 1000);
    const date = new Date(expectedAt).toLocaleDateString("en-GB", { day: "numeric", month: "long", timeZone: "UTC" });
    return [
      {
        kind: "timeout_near",
        about: String(timeoutMs),
        jobs: [job],
        title: `${job.name} ${expectedAt > now ? `will reach its timeout around ${date}` : "has reached its timeout"}`,
        evidence: [
          `In ${roughDuration(last.at - first.at)} it went from ${seconds(first.ms)} to ${seconds(last.ms)}, gaining about ${roughDuration(slope * DAY)} a day. Its timeout is ${seconds(timeoutMs)}.`,
        ],
        runIds: job.runs.slice(0, 1).map(({ id }) => id),
        expectedAt,
        remedy: "Find out why the runs take longer. Doubling the timeout delays the failures.",
        commands: [
          cronCommand(
            "edit",
            job.sourceId,
            job.definition.payload?.kind === "script" ? "--script-timeout-seconds" : "--timeout-seconds",
            String(timeoutSeconds),
          ),
        ],
        change: { type: "timeout", timeoutSeconds },
        isSafe: true,
      },
    ];
  });
}
