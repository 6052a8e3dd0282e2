"use client";

import type { ReactNode } from "react";
import type { CalendarDay } from "@/db/queries/job-history.ts";
import type { Periods } from "@/db/queries/periods.ts";
import { formatCount, plural } from "@/format/numbers.ts";
import { STATUS_COLOURS } from "../runs/colours.ts";
import { isoTimeRange } from "../scope/scope-view.ts";
import { DAY_MS, formatDayNumber } from "../time/ticks.ts";
import { PlainLink } from "../ui/plain-link.tsx";

const WEEKDAYS = ["Mon", "", "Wed", "", "Fri", "", "Sun"];
/** Returns 0 for Monday. Days count from 1 January 1970, which was a Thursday. */
const weekdayOf = (day: number): number => (day + 3) % 7;

/**
 * Shows one column per week. Each day has the colour of its worst run. Day number `first + n` lasts from `edges[n]` to
 * `edges[n + 1]`.
 */
export function Calendar({
  jobId,
  days,
  periods: { first, edges },
}: {
  jobId: string;
  days: CalendarDay[];
  periods: Periods;
}): ReactNode {
  const length = edges.length - 1;
  const byDay = new Map(days.map((stats) => [stats.day, stats]));
  const columnOf = (day: number): number => Math.floor((day - first + weekdayOf(first)) / 7) + 2;
  const dayNumbers = Array.from({ length }, (_, index) => first + index);
  return (
    <div className="rounded-lg border p-3">
      <div
        className="grid max-w-110 items-center gap-0.75 text-xs text-muted"
        style={{ gridTemplateColumns: `2rem repeat(${columnOf(first + length - 1) - 1}, minmax(0, 1fr))` }}
      >
        {WEEKDAYS.map(
          (name, index) =>
            name && (
              <span key={name} style={{ gridArea: `${index + 2} / 1` }}>
                {name}
              </span>
            ),
        )}
        {dayNumbers
          .filter((day) => new Date(day * DAY_MS).getUTCDate() === 1)
          .map((day) => (
            <span key={day} style={{ gridArea: `1 / ${columnOf(day)}` }}>
              {formatDayNumber(day).slice(2)}
            </span>
          ))}
        {dayNumbers.map((day) => {
          const stats = byDay.get(day);
          const gridArea = `${weekdayOf(day) + 2} / ${columnOf(day)}`;
          if (stats === undefined)
            return <span key={day} className="aspect-square rounded-xs bg-hover" style={{ gridArea }} />;
          // `bad` counts the failed, timed out, interrupted and missed runs. `doubtful` counts the successes with a
          // warning.
          const { runs, bad, doubtful, good } = stats;
          const words = [
            `${formatDayNumber(day)}: ${plural(runs, "run")}`,
            bad > 0 && `${formatCount(bad)} failed or missed`,
            doubtful > 0 && `${formatCount(doubtful)} flagged`,
          ]
            .filter(Boolean)
            .join(", ");
          return (
            <PlainLink
              key={day}
              href={`/runs?${new URLSearchParams({ job: jobId, ...isoTimeRange(edges[day - first] ?? 0, edges[day - first + 1] ?? 0) })}`}
              title={words}
              aria-label={words}
              tabIndex={bad + doubtful > 0 ? undefined : -1}
              className={`aspect-square hover:outline-1 hover:outline-ink ${bad + doubtful > 0 ? "rounded-full" : "rounded-xs"}`}
              style={{
                gridArea,
                background: STATUS_COLOURS[bad ? "failed" : doubtful ? "interrupted" : good ? "ok" : "skipped"],
              }}
            />
          );
        })}
      </div>
    </div>
  );
}
