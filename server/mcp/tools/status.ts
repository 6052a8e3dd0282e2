import { z } from "zod";
import { type BadRunCounts, countBadRuns, UNDELIVERED_DAYS } from "@/db/queries/bad-runs.ts";
import { type Incident, listOpenIncidents } from "@/db/queries/incidents.ts";
import { listJobStates } from "@/db/queries/job-overviews.ts";
import { listRuns } from "@/db/queries/runs.ts";
import type { Scope } from "@/db/queries/scope.ts";
import { headlineOf } from "@/health/headline.ts";
import { DAY, formatNumber, truncate, withCount } from "@/health/words.ts";
import { linkTo, quote, section } from "../answer.ts";
import { FAILED_RUNS, outcomeOf } from "../run-text.ts";
import { formatPeriod, formatTime } from "../times.ts";
import {
  defineTool,
  instanceArgument,
  periodArguments,
  resolveSelection,
  type ToolContext,
  tagArgument,
} from "../tool.ts";

const MAX_INCIDENTS = 10;
const MAX_JOBS = 15;
const NEWEST = { sort: "startedAt", order: "desc", limit: 1 } as const;
const PROBLEMS = ["failed", "missed", "suspect", "undelivered"] as const;

export const status = defineTool({
  name: "status",
  title: "What is wrong, and what failed",
  description:
    'Start here. Gives the health of the scheduled (cron) jobs now, the open incidents, and each job that failed, missed a run, did no work or was not delivered in a period, with its latest error. Answers "is anything broken?" and, with since="last night", "what failed last night?".',
  input: z.strictObject({
    ...periodArguments("24 hours before the end"),
    instance: instanceArgument,
    tag: tagArgument,
  }),
  async answer(args, context) {
    const { db, now, baseUrl } = context;
    const {
      instances,
      instanceIds,
      tags,
      timeZone,
      to = now,
      from = Math.max(to - DAY, 0),
    } = await resolveSelection(context, args);
    if (instances.length === 0) return { lines: [`No gateway is connected yet. Add one at ${baseUrl}/instances`] };
    const scope = { instanceIds, tags, from, to };
    const [jobs, incidents, counts] = await Promise.all([
      listJobStates(db, { instanceIds, tags, from: now - DAY, to: now }, now),
      listOpenIncidents(db, instanceIds, now, tags),
      countBadRuns(db, scope),
    ]);
    const bad = counts.filter((job) => PROBLEMS.some((problem) => job[problem] > 0));
    const jobLines: string[] = [];
    for (const job of bad.slice(0, MAX_JOBS)) {
      const health = jobs.find(({ id }) => id === job.jobId)?.health;
      const link = linkTo(`${baseUrl}/runs`, { job: job.jobId ?? undefined, instance: instanceIds, from, to });
      const state = health === undefined || health === "unknown" ? "" : ` Now ${health}.`;
      jobLines.push(`${describeJob(job)}${state}${await latestFailure(context, job, scope, timeZone)} ${link}`);
    }
    const runsLink = linkTo(`${baseUrl}/runs`, { instance: instanceIds, tag: tags, from, to });
    const total = (field: "runs" | (typeof PROBLEMS)[number]): number =>
      counts.reduce((sum, job) => sum + job[field], 0);
    const problems = describeProblems(total) || "none failed or was missed";
    const [earlier] =
      total("runs") > 0 ? [] : (await listRuns(db, { ...NEWEST, instance: instanceIds, tag: tags, to: from })).items;
    const failing = jobs.filter(({ id, health }) => health === "failing" && !bad.some(({ jobId }) => jobId === id));
    return {
      lines: [
        `Now: ${headlineOf(jobs, incidents).text} ${baseUrl}/`,
        ...section(
          "Open incidents",
          incidents.map((incident) => describeIncident(incident, timeZone, baseUrl)),
          MAX_INCIDENTS,
          `${baseUrl}/incidents`,
        ),
        `${withCount(total("runs"), "run")} ${formatPeriod(from, to, timeZone)}${total("runs") > 0 ? `: ${problems}` : ""}. ${runsLink}`,
        earlier && `The latest run before that started ${formatTime(earlier.startedAt, timeZone)}.`,
        ...jobLines.map((line) => `- ${line}`),
        bad.length > MAX_JOBS && `- ${withCount(bad.length - MAX_JOBS, "more job")}: ${baseUrl}/jobs`,
        to - from > UNDELIVERED_DAYS * DAY &&
          `Undelivered runs are counted for the last ${UNDELIVERED_DAYS} days only.`,
        ...section(
          "Failing now, with no bad run in that period",
          failing.map(({ id, name, instanceName }) => `${truncate(name, 100)} (${instanceName}) ${baseUrl}/jobs/${id}`),
          MAX_JOBS,
          `${baseUrl}/jobs`,
        ),
      ],
      hint: bad.length + failing.length > 0 ? "To learn why a job is failing, call why with its name." : undefined,
    };
  },
});

function describeIncident(incident: Incident, timeZone: string, baseUrl: string): string {
  const { id, severity, title, instanceName, openedAt, acknowledgedAt, silenceEndsAt } = incident;
  const notes = [
    instanceName,
    `since ${formatTime(openedAt, timeZone)}`,
    acknowledgedAt !== null && "acknowledged",
    silenceEndsAt !== null && "silenced",
  ];
  return `${severity}: ${truncate(title, 200)} (${notes.filter(Boolean).join(", ")}) ${baseUrl}/incidents/${id}`;
}

function describeProblems(countOf: (problem: (typeof PROBLEMS)[number]) => number): string {
  return PROBLEMS.filter((problem) => countOf(problem) > 0)
    .map((problem) => `${formatNumber(countOf(problem))} ${problem}`)
    .join(", ");
}

function describeJob(job: BadRunCounts): string {
  const name = job.jobName === null ? "Outside any job" : `${truncate(job.jobName, 100)} (${job.instanceName})`;
  return `${name}: ${describeProblems((problem) => job[problem])} of ${withCount(job.runs, "run")}.`;
}

async function latestFailure(
  { db }: ToolContext,
  { jobId, failed }: BadRunCounts,
  { from, to }: Scope,
  timeZone: string,
): Promise<string> {
  if (jobId === null || failed === 0) return "";
  const [run] = (await listRuns(db, { ...NEWEST, ...FAILED_RUNS, job: [jobId], from, to })).items;
  if (run === undefined) return "";
  const error = run.error === null ? "." : ` ${quote(run.error, 160)}`;
  return ` Latest at ${formatTime(run.startedAt, timeZone)}, ${outcomeOf(run)}${error}`;
}
