import { z } from "zod";
import { CAUSES } from "@/db/enums.ts";
import type { RunFilters } from "@/db/queries/run-query.ts";
import { listRuns, type Run } from "@/db/queries/runs.ts";
import { findJobByName } from "@/health/diagnosis/find-job.ts";
import { dollars, roughDuration, withCount } from "@/health/words.ts";
import { linkTo, quote } from "../answer.ts";
import { FAILED_RUNS, outcomeOf, problemOf, titleOf } from "../run-text.ts";
import { formatPeriod, formatTime } from "../times.ts";
import {
  defineTool,
  instanceArgument,
  optional,
  periodArguments,
  resolveSelection,
  shortText,
  tagArgument,
} from "../tool.ts";

const DEFAULT_LIMIT = 10;
const MAX_LIMIT = 50;

const STATUSES = ["failed", "timed_out", "missed", "skipped", "running", "ok", "suspect", "slow", "blocked"] as const;
const STATUS_FILTERS: Record<(typeof STATUSES)[number], Pick<RunFilters, "status" | "flag" | "outcome">> = {
  failed: FAILED_RUNS,
  timed_out: { status: ["timed_out"] },
  missed: { status: ["missed"] },
  skipped: { status: ["skipped"] },
  running: { status: ["running"] },
  ok: { status: ["ok"] },
  suspect: { flag: ["suspect"] },
  slow: { flag: ["slow"] },
  blocked: { outcome: "blocked" },
};
const SORTS = { newest: "startedAt", slowest: "durationMs", costliest: "costUsd" } as const;

export const searchRuns = defineTool({
  name: "search_runs",
  title: "Search runs",
  description:
    "Lists single runs of jobs and agents, newest first, each with its outcome, its error or reply, and a link. Every filter is optional. For an overview by job, use status instead.",
  input: z.strictObject({
    job: optional(shortText, "A job's name, a unique part of its name, or its id."),
    status: optional(
      z.enum(STATUSES),
      "failed includes timed-out and interrupted runs. suspect: reported success but may have done no work. blocked: a tool call was blocked.",
    ),
    cause: optional(z.enum(CAUSES), "The cause of the failure."),
    query: optional(shortText, "Text in the job's name, the error or the reply."),
    tool: optional(shortText, "Only runs that called this tool."),
    ...periodArguments("any time"),
    instance: instanceArgument,
    tag: tagArgument,
    sort: optional(z.enum(["newest", "slowest", "costliest"]), "Default: newest."),
    limit: optional(z.coerce.number().int().min(1), `Default: ${DEFAULT_LIMIT}. At most ${MAX_LIMIT}.`),
  }),
  async answer(args, context) {
    const { db, now, baseUrl } = context;
    const { instanceIds, tags, timeZone, from, to } = await resolveSelection(context, args);
    const job = args.job === undefined ? undefined : [(await findJobByName(db, args.job, args.instance)).id];
    const filters = {
      ...(args.status && STATUS_FILTERS[args.status]),
      instance: instanceIds,
      tag: tags,
      job,
      cause: args.cause && [args.cause],
      q: args.query?.slice(0, 200).toWellFormed(),
      tool: args.tool,
      sort: args.sort && SORTS[args.sort],
      from,
      to,
    };
    const limit = Math.min(args.limit ?? DEFAULT_LIMIT, MAX_LIMIT);
    const page = await listRuns(db, { ...filters, sort: filters.sort ?? "startedAt", order: "desc", limit });
    const link = linkTo(`${baseUrl}/runs`, filters);
    const end = to === undefined ? "at any time" : `before ${formatTime(to, timeZone)}`;
    const period = from === undefined ? `${end} (${timeZone})` : formatPeriod(from, to ?? now, timeZone);
    if (page.items.length === 0)
      return { lines: [`No run matches ${period}. ${link}`], hint: "A longer period or fewer filters may find some." };
    const isCut = page.nextCursor !== null;
    return {
      lines: [
        `${isCut ? "More than " : ""}${withCount(page.items.length, "matching run")} ${period}. ${link}`,
        ...page.items.map((run) => `- ${describeRun(run, timeZone)} ${baseUrl}/runs/${run.id}`),
      ],
      hint: `For a run's steps, call get_run with its link.${isCut ? " For more runs, raise limit or narrow the search." : ""}`,
    };
  },
});

function describeRun(run: Run, timeZone: string): string {
  const { startedAt, durationMs, costUsd, costSource, summary } = run;
  const facts = [
    outcomeOf(run),
    durationMs !== null && roughDuration(durationMs),
    costUsd !== null && dollars(costUsd, costSource === "estimated"),
  ];
  const text = problemOf(run) ?? summary;
  return `${formatTime(startedAt, timeZone)} ${titleOf(run)}: ${facts.filter(Boolean).join(", ")}.${text ? ` ${quote(text, 160)}` : ""}`;
}
