import { ChevronLeft, ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import { plural } from "@/format/numbers.ts";
import { formatDateRange } from "@/format/time.ts";
import type { Schedule } from "@/health/schedule/schedule.ts";
import { DAY_MS } from "../time/ticks.ts";
import { ButtonLink } from "../ui/button.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { Notice } from "../ui/notice.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { dayLink, type ScheduleContext } from "./context.ts";
import { MARK_LABELS, markOf, namesInWords } from "./describe.ts";
import { BusiestHours, DueInHour, FreeHours, FrequentJobs, PileUps } from "./side-panels.tsx";
import { WeekGrid } from "./week-grid.tsx";

interface Props {
  schedule: Schedule;
  context: ScheduleContext;
  timeZone: string;
  /** Set if the requested week has no runs but another has. If `isShown`, the page opened on that other week. */
  lastRun: { day: number; isShown: boolean } | undefined;
}

export function ScheduleView({ schedule, context, timeZone, lastRun }: Props): ReactNode {
  const { hours, unpredictableJobs, importedDueJobCount } = schedule;
  const firstDay = hours[0]?.day ?? context.day;
  const isThisWeek = hours.some(({ day }) => day === context.today);
  const isEmpty = hours.every((hour) => !markOf(hour) && !markOf(hour.frequent));
  const marks = new Set<string | undefined>(hours.map(markOf));
  const panel = { schedule, context };
  return (
    <div className="-mt-2 flex flex-col gap-3">
      <div className="flex flex-wrap items-center gap-x-3 gap-y-2">
        <nav aria-label="Weeks" className="flex gap-1.5">
          <ButtonLink href={dayLink(context, context.day - 7)} aria-label="Previous week" className="px-2!">
            <ChevronLeft aria-hidden="true" className="size-4" />
          </ButtonLink>
          <ButtonLink href={dayLink(context, context.day + 7)} aria-label="Next week" className="px-2!">
            <ChevronRight aria-hidden="true" className="size-4" />
          </ButtonLink>
        </nav>
        <h2 className="font-semibold">{formatDateRange(firstDay * DAY_MS, (firstDay + 7) * DAY_MS)}</h2>
        <p className="text-muted">{timeZone.replaceAll("_", " ")}</p>
        {!isThisWeek && <TextLink href={dayLink(context)}>This week</TextLink>}
        <ul
          aria-label="Legend"
          className="flex flex-wrap gap-x-2 gap-y-1 text-xs sm:gap-x-4 text-muted empty:hidden max-lg:w-full lg:ml-auto"
        >
          {Object.entries(MARK_LABELS)
            .filter(([mark]) => marks.has(mark))
            .map(([mark, label]) => (
              <li key={mark} data-mark={mark} className="flex items-center gap-1.5">
                {label}
              </li>
            ))}
        </ul>
      </div>
      {lastRun && (
        <Notice>
          {lastRun.isShown ? (
            "No job ran this week, so this page shows the last week of the imported history."
          ) : (
            <>
              No job ran in this week.{" "}
              <TextLink href={dayLink(context, lastRun.day)}>Show the week of the latest run.</TextLink>
            </>
          )}
        </Notice>
      )}
      {importedDueJobCount > 0 && (
        <Notice>
          The due times of {plural(importedDueJobCount, "job")} come from an import, and may be out of date.
        </Notice>
      )}
      {isEmpty ? (
        <div className="rounded-lg border">
          <EmptyState title="Nothing ran or is due in this week">
            Try another week. Jobs that you add to a connected gateway appear here automatically.
          </EmptyState>
        </div>
      ) : (
        <div className="grid grid-cols-1 items-start gap-7 xl:grid-cols-[minmax(0,1fr)_17.5rem]">
          <WeekGrid hours={hours} context={context} />
          <div className="grid grid-cols-1 gap-5 md:max-xl:grid-cols-2">
            <DueInHour {...panel} />
            <PileUps {...panel} />
            <BusiestHours {...panel} />
            <FreeHours schedule={schedule} />
            <FrequentJobs {...panel} />
          </div>
        </div>
      )}
      {unpredictableJobs.length > 0 && (
        <p className="text-muted wrap-anywhere">
          Jobs with no fixed time or no known time zone are not shown as due:{" "}
          {namesInWords(unpredictableJobs.slice(0, 5), unpredictableJobs.length)}.
        </p>
      )}
    </div>
  );
}
