import Link from "next/link";
import type { CSSProperties, ReactNode } from "react";
import { formatCount } from "@/format/numbers.ts";
import type { ScheduleHour } from "@/health/schedule/schedule.ts";
import { PlainLink } from "../ui/plain-link.tsx";
import { dayLink, dayName, hourLink, hourName, type ScheduleContext, weekdayName } from "./context.ts";
import { hourInWords, markOf } from "./describe.ts";

/*
 * The same elements form a grid on a wide screen and one day's list on a narrow one. The styles in app/schedule.css
 * also draw the status marks, so that an hour needs few elements.
 */

const CLOCK_HOURS = Array.from({ length: 24 }, (_, hour) => hour);
/** With few jobs, the busiest hour is not shaded as if it were crowded. */
const MIN_JOBS_FOR_FULL_SHADE = 6;

export function WeekGrid({ hours, context }: { hours: ScheduleHour[]; context: ScheduleContext }): ReactNode {
  const days = [...new Set(hours.map(({ day }) => day))].map((day) => ({
    day,
    own: hours.filter((hour) => hour.day === day),
  }));
  const mostJobs = Math.max(...hours.map(({ jobCount }) => jobCount), MIN_JOBS_FOR_FULL_SHADE);
  return (
    <div>
      <nav aria-label="Days" className="mb-3 flex gap-0.5 lg:hidden">
        {days.map(({ day, own }) => (
          <Link
            key={day}
            href={dayLink(context, day)}
            prefetch={false}
            scroll={false}
            aria-current={day === context.day ? "date" : undefined}
            data-mark={own.some(({ ran }) => ran.failed + ran.missed > 0) ? "failed" : undefined}
            className="flex h-9 flex-1 items-center justify-center gap-1 rounded-md font-medium text-muted aria-[current]:bg-hover aria-[current]:text-ink"
          >
            {weekdayName(day)}
          </Link>
        ))}
      </nav>
      <div className="week">
        <div aria-hidden="true" className="week-clock">
          {CLOCK_HOURS.map((hour) => (
            <span key={hour}>{hourName(hour)}</span>
          ))}
        </div>
        {days.map(({ day, own }) => (
          <section key={day} aria-label={dayName(day)} className={day === context.day ? undefined : "max-lg:hidden"}>
            <h3 className={day === context.today ? "font-semibold" : "text-muted"}>
              {day === context.today ? `Today, ${dayName(day)}` : dayName(day)}
            </h3>
            <ol>
              {CLOCK_HOURS.map((clockHour) => (
                <li key={clockHour}>
                  {own.filter((hour) => hour.clockHour === clockHour).map((hour) => cellOf(hour, mostJobs, context))}
                </li>
              ))}
            </ol>
          </section>
        ))}
      </div>
    </div>
  );
}

function cellOf(hour: ScheduleHour, mostJobs: number, context: ScheduleContext): ReactNode {
  const { from, to, jobs, jobCount } = hour;
  const holds = (time = -1): boolean => from <= time && time < to;
  const [mark, frequentMark] = [markOf(hour), markOf(hour.frequent)];
  const shared = { "data-time": hourName(hour.clockHour), "data-now": holds(context.now) || undefined };
  if (!mark && !frequentMark) return <div key={from} {...shared} data-free />;
  const words = hourInWords(hour);
  return (
    <PlainLink
      key={from}
      {...shared}
      href={hourLink(context, hour)}
      title={words}
      aria-label={words}
      aria-current={holds(context.chosenTime) ? "time" : undefined}
      data-row={mark && ""}
      data-free={mark ? undefined : true}
      data-overloaded={hour.isOverloaded || undefined}
      data-frequent={frequentMark}
      style={jobCount > 1 ? ({ "--load": ((jobCount - 1) / (mostJobs - 1)).toFixed(2) } as CSSProperties) : undefined}
    >
      {mark && <bdi data-mark={mark}>{jobs[0]?.name}</bdi>}
      {jobCount > 1 && <small>{`+${formatCount(jobCount - 1)}`}</small>}
    </PlainLink>
  );
}
