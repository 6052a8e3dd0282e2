import type { Outcomes } from "@/db/queries/schedule.ts";
import { formatCount, plural } from "@/format/numbers.ts";
import type { JobName, ScheduleHour } from "@/health/schedule/schedule.ts";
import { hourName } from "./context.ts";

/** The one status that an hour of the schedule is shown with. */
export type Mark = "failed" | "missed" | "suspect" | "running" | "due" | "ok" | "skipped";

export const MARK_LABELS: Readonly<Record<Mark, string>> = {
  ok: "OK",
  suspect: "Suspect",
  failed: "Failed",
  missed: "Missed",
  skipped: "Skipped",
  running: "Running",
  due: "Due",
};

/** Returns the worst thing that happened, or undefined if nothing ran or is due. */
export function markOf({ ran, dueCount }: { ran: Outcomes; dueCount: number }): Mark | undefined {
  const worst = (["failed", "missed", "suspect", "running"] as const).find((outcome) => ran[outcome] > 0);
  return worst ?? (dueCount > 0 ? "due" : ran.ok > 0 ? "ok" : ran.runs > 0 ? "skipped" : undefined);
}

export function badOutcomesInWords(ran: Outcomes): string {
  return (["failed", "missed", "suspect"] as const)
    .filter((outcome) => ran[outcome] > 0)
    .map((outcome) => `${formatCount(ran[outcome])} ${outcome}`)
    .join(", ");
}

export function namesInWords(jobs: readonly JobName[], total: number): string {
  return `${jobs.map(({ name }) => name).join(", ")}${total > jobs.length ? ` and ${formatCount(total - jobs.length)} more` : ""}`;
}

export function hourInWords(hour: ScheduleHour): string {
  const activity = ({ ran, dueCount }: ScheduleHour["frequent"]): string =>
    [ran.runs > 0 && plural(ran.runs, "run"), badOutcomesInWords(ran), dueCount > 0 && `${plural(dueCount, "job")} due`]
      .filter(Boolean)
      .join(", ");
  const frequent = activity(hour.frequent);
  return [
    `${hourName(hour.clockHour)} ${hour.jobCount > 0 ? `${namesInWords(hour.jobs, hour.jobCount)}: ${activity(hour)}` : "Free"}.`,
    hour.isOverloaded && "More are due at once than the gateway can run.",
    frequent && `Frequent jobs: ${frequent}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Joins consecutive hours, also across midnight, into ranges such as "22:00 to 03:00". */
export function hourRanges(clockHours: readonly number[]): string[] {
  if (clockHours.length === 24) return ["All day"];
  return clockHours
    .filter((hour) => !clockHours.includes((hour + 23) % 24))
    .map((start) => {
      let end = start;
      while (clockHours.includes(end)) end = (end + 1) % 24;
      return `${hourName(start)} to ${hourName(end)}`;
    });
}

/** Returns the hour on the clock that has the fewest jobs over the whole week. */
export function quietestClockHour(hours: readonly Pick<ScheduleHour, "clockHour" | "jobCount">[]): number {
  const totals = Array.from({ length: 24 }, () => 0);
  for (const { clockHour, jobCount } of hours) totals[clockHour] = (totals[clockHour] ?? 0) + jobCount;
  return totals.indexOf(Math.min(...totals));
}
