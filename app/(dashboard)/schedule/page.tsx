import type { Metadata } from "next";
import type { ReactNode } from "react";
import { pageParameters, requireViewer, type SearchParams } from "@/app/_loaders/pages.ts";
import { readScope } from "@/app/_loaders/scope.ts";
import { viewerTimeZone } from "@/app/_loaders/time-zone.ts";
import { ScheduleView } from "@/components/schedule/schedule-view.tsx";
import { ScopedPage } from "@/components/scope/scoped-page.tsx";
import { readRunSpan } from "@/db/queries/run-span.ts";
import { readSchedule, type Schedule } from "@/health/schedule/schedule.ts";
import { dayAt, weekOf } from "@/health/schedule/week.ts";
import { scheduleQuery } from "@/server/api/inputs.ts";
import { DEFAULT_RANGES } from "@/server/api/scope.ts";
import { describeValidationError } from "@/server/http/requests.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Schedule" };

export default async function SchedulePage({ searchParams }: { searchParams: SearchParams }): Promise<ReactNode> {
  await requireViewer();
  const { scope, view, now, zone } = await readScope(searchParams, DEFAULT_RANGES.jobs, true);
  const parsed = scheduleQuery.pick({ date: true, hour: true }).safeParse(await pageParameters(searchParams));
  const { date, hour } = parsed.data ?? {};
  const read = (day: number): Promise<Schedule> => readSchedule(database(), scope, weekOf(zone, day), now, hour);
  const today = dayAt(zone, now);
  let day = date ?? dayAt(zone, hour ?? now);
  let schedule = await read(day);

  const lacksRuns =
    schedule.from <= now && schedule.hours.every(({ ran, frequent }) => ran.runs + frequent.ran.runs === 0);
  const span = lacksRuns ? await readRunSpan(database(), scope, now) : undefined;
  // The week shows no runs. If the latest run is inside this week all the same, it belongs to no job or to one that the
  // filters leave out, so there is no other week to offer.
  const lastRunDay =
    span && (span.lastAt < schedule.from || span.lastAt >= schedule.to) ? dayAt(zone, span.lastAt) : undefined;
  const hasOnlyHistory = span?.endsWithImport === true && schedule.dueJobCount === schedule.importedDueJobCount;
  const opensOnHistory = hasOnlyHistory && (date ?? hour) === undefined;
  if (opensOnHistory && lastRunDay !== undefined) {
    day = lastRunDay;
    schedule = await read(day);
  }
  const { range: _range, from: _from, to: _to, ...parameters } = view.parameters;
  const filterError = view.filterError ?? (parsed.error && describeValidationError(parsed.error));
  return (
    <ScopedPage title="Schedule" view={{ ...view, filterError, period: "this week" }} only="instance">
      <ScheduleView
        schedule={schedule}
        context={{ parameters, day, today, now, zone, chosenTime: hour }}
        timeZone={await viewerTimeZone()}
        lastRun={lastRunDay === undefined ? undefined : { day: lastRunDay, isShown: opensOnHistory }}
      />
    </ScopedPage>
  );
}
