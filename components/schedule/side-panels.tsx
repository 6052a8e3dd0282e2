import Link from "next/link";
import type { ReactNode } from "react";
import { formatCount, plural } from "@/format/numbers.ts";
import type { Schedule, ScheduleHour } from "@/health/schedule/schedule.ts";
import { Tag } from "../runs/status.tsx";
import { isoTimeRange, runsLink } from "../scope/scope-view.ts";
import { Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import {
  dayLink,
  dayName,
  hourLink,
  hourName,
  hourRunsLink,
  minuteName,
  type ScheduleContext,
  weekdayName,
} from "./context.ts";
import { badOutcomesInWords, hourRanges, namesInWords, quietestClockHour } from "./describe.ts";

interface Props {
  schedule: Schedule;
  context: ScheduleContext;
}

const LIST = "divide-y overflow-clip rounded-lg border";
const MAX_DUE_JOBS = 100;
const MAX_BUSIEST_HOURS = 3;
const MAX_FREQUENT_JOBS = 6;

const hourAt = ({ hours }: Schedule, time = -1): ScheduleHour | undefined =>
  hours.find(({ from, to }) => from <= time && time < to);

function Row({
  href,
  name,
  detail,
  children,
}: {
  href: string;
  name: string;
  detail?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <li>
      <Link
        href={href}
        prefetch={false}
        className="flex flex-wrap items-center gap-x-2 px-3 py-1.5 -outline-offset-2 hover:bg-hover"
      >
        <bdi className="flex-1 truncate">{name}</bdi>
        <span className="text-muted tabular-nums">{children}</span>
        {detail && <span className="w-full truncate text-xs text-muted">{detail}</span>}
      </Link>
    </li>
  );
}

export function DueInHour({ schedule, context }: Props): ReactNode {
  const hour = hourAt(schedule, context.chosenTime);
  if (hour === undefined || schedule.dueInHour === null) return null;
  const jobs = schedule.dueInHour.toSorted((a, b) => Number(a.isFrequent) - Number(b.isFrequent));
  const runs = hour.ran.runs + hour.frequent.ran.runs;
  return (
    <div id="due" className="scroll-mt-60 max-lg:scroll-mt-0">
      <Panel
        title={`Due ${dayName(hour.day)}, ${hourName(hour.clockHour)}`}
        action={
          <TextLink href={dayLink(context, hour.day)} scroll={false}>
            Close
          </TextLink>
        }
      >
        <ul className={LIST}>
          {runs > 0 && (
            <Row href={hourRunsLink(context, hour)} name="Already started">
              {plural(runs, "run")}
            </Row>
          )}
          {jobs.slice(0, MAX_DUE_JOBS).map(({ id, name, at, isFrequent }) => (
            <Row key={id} href={`/jobs/${id}`} name={name}>
              {`${isFrequent ? "frequent, " : ""}${minuteName(context, at)}`}
            </Row>
          ))}
          {jobs.length === 0 && <li className="px-3 py-1.5 text-muted">No job is still due in this hour.</li>}
        </ul>
        {jobs.length > MAX_DUE_JOBS && (
          <p className="mt-2 text-muted">
            And {formatCount(jobs.length - MAX_DUE_JOBS)} more. Choose an instance to see them.
          </p>
        )}
      </Panel>
    </div>
  );
}

export function PileUps({ schedule, context }: Props): ReactNode {
  if (schedule.dueJobCount === 0) return null;
  // `runSlots` is how many jobs the gateway can run at once.
  const isAnyOverLimit = schedule.pileUps.some(({ jobs, runSlots }) => jobs.length > runSlots);
  return (
    <Panel
      title="Pile-ups"
      action={
        isAnyOverLimit && <TextLink href={`/jobs/advice?${new URLSearchParams(context.parameters)}`}>Advice</TextLink>
      }
    >
      {schedule.pileUps.length === 0 ? (
        <p className="text-muted">None in the rest of this week.</p>
      ) : (
        <ul className={LIST}>
          {schedule.pileUps.map(({ at, occurrences, instanceId, instanceName, runSlots, jobs }) => {
            const hour = hourAt(schedule, at);
            const repeats = occurrences > 1 ? ` and ${plural(occurrences - 1, "more time")}` : "";
            return (
              hour && (
                <Row
                  key={`${instanceId} ${at}`}
                  href={hourLink(context, hour)}
                  name={`${weekdayName(hour.day)} ${minuteName(context, at)}${repeats}`}
                  detail={`${instanceName}${jobs.length > runSlots ? ` runs only ${runSlots} at once` : `: ${namesInWords(jobs.slice(0, 3), jobs.length)}`}`}
                >
                  {jobs.length > runSlots ? <Tag>{plural(jobs.length, "job")}</Tag> : plural(jobs.length, "job")}
                </Row>
              )
            );
          })}
        </ul>
      )}
    </Panel>
  );
}

export function BusiestHours({ schedule, context }: Props): ReactNode {
  const busiest = schedule.hours.filter(({ jobCount }) => jobCount > 1).sort((a, b) => b.jobCount - a.jobCount);
  // A daily peak would otherwise fill the list.
  const shown = busiest.filter((hour) => busiest.find(({ clockHour }) => clockHour === hour.clockHour) === hour);
  return (
    shown.length > 0 && (
      <Panel title="Busiest hours">
        <ul className={LIST}>
          {shown.slice(0, MAX_BUSIEST_HOURS).map((hour) => (
            <Row
              key={hour.from}
              href={hourLink(context, hour)}
              name={`${weekdayName(hour.day)} ${hourName(hour.clockHour)}`}
            >
              {plural(hour.jobCount, "job")}
            </Row>
          ))}
        </ul>
      </Panel>
    )
  );
}

export function FreeHours({ schedule: { freeClockHours, hours, frequentJobs } }: Pick<Props, "schedule">): ReactNode {
  const free = hours.filter(({ jobCount }) => jobCount === 0).length;
  return (
    <Panel title="Free hours" note={`${free} of ${hours.length}`}>
      <p className="text-muted">
        {freeClockHours.length > 0 ? (
          <>
            Every day: <span className="text-ink tabular-nums">{hourRanges(freeClockHours).join(", ")}</span>.
          </>
        ) : (
          `No hour is free on every day. The quietest is ${hourName(quietestClockHour(hours))}.`
        )}
        {frequentJobs.length > 0 && " Frequent jobs are left out."}
      </p>
    </Panel>
  );
}

export function FrequentJobs({ schedule: { frequentJobs, from, to }, context }: Props): ReactNode {
  const others = frequentJobs.length - MAX_FREQUENT_JOBS;
  return (
    frequentJobs.length > 0 && (
      <Panel title="Frequent jobs" note="12 or more runs a day">
        <ul className={LIST}>
          {frequentJobs.slice(0, MAX_FREQUENT_JOBS).map(({ id, name, ran }) => (
            <Row
              key={id}
              href={ran.runs > 0 ? runsLink(context, { job: id, ...isoTimeRange(from, to) }) : `/jobs/${id}`}
              name={name}
            >
              {ran.failed + ran.missed > 0 ? (
                <span className="text-bad">{badOutcomesInWords({ ...ran, suspect: 0 })}</span>
              ) : ran.runs > 0 ? (
                plural(ran.runs, "run")
              ) : (
                "due"
              )}
            </Row>
          ))}
        </ul>
        <p className="mt-2 text-muted">
          {others > 0 && `And ${formatCount(others)} more. `}The bar at the right of an hour shows their worst run.
        </p>
      </Panel>
    )
  );
}
