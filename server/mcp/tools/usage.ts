import { z } from "zod";
import { readUsageReport, type UsageLine } from "@/db/queries/usage.ts";
import { findJobByName } from "@/health/diagnosis/find-job.ts";
import { DAY, dollars, formatNumber, truncate, withCount } from "@/health/words.ts";
import { linkTo, section } from "../answer.ts";
import { formatPeriod } from "../times.ts";
import {
  defineTool,
  instanceArgument,
  optional,
  periodArguments,
  resolveSelection,
  shortText,
  tagArgument,
} from "../tool.ts";

const DEFAULT_DAYS = 30;
const MAX_JOBS = 10;
const MAX_MODELS = 5;

export const usage = defineTool({
  name: "usage",
  title: "Tokens and cost",
  description:
    "Gives tokens and cost in US dollars for a period: the total, what failed, suspect and silent runs cost, the costliest jobs and models, and the month's projection. A cost marked ~ includes estimates at list price.",
  input: z.strictObject({
    job: optional(shortText, "Only this job, by name or id."),
    ...periodArguments(`${DEFAULT_DAYS} days before the end`),
    instance: instanceArgument,
    tag: tagArgument,
  }),
  async answer(args, context) {
    const { db, now, baseUrl } = context;
    const selection = await resolveSelection(context, args);
    const { instanceIds, tags, timeZone, to = now, from = Math.max(to - DEFAULT_DAYS * DAY, 0) } = selection;
    const job = args.job === undefined ? undefined : await findJobByName(db, args.job, args.instance);
    const { total, byJob, byModel, month } = await readUsageReport(db, { instanceIds, tags, from, to }, now);
    const period = formatPeriod(from, to, timeZone);
    const runsOf = (id: string): string => linkTo(`${baseUrl}/runs`, { job: id, from, to });
    if (job) {
      const line = byJob.find(({ key }) => key === job.id);
      return { lines: [`${truncate(job.name, 100)} ${period}: ${describe(line)}. ${runsOf(job.id)}`, avoidable(line)] };
    }
    const page = linkTo(`${baseUrl}/usage`, { instance: instanceIds, tag: tags, from, to });
    const cost = (usd: number): string => dollars(usd, Boolean(month.estimatedSoFarUsd));
    return {
      lines: [
        `Total ${period}: ${describe(total)}. ${page}`,
        avoidable(total),
        month.soFarUsd !== null &&
          `This month so far: ${cost(month.soFarUsd)}${month.projectedUsd === null ? "" : `, projected ${cost(month.projectedUsd)}`}.`,
        ...section(
          "By job",
          byJob.map(
            (line) =>
              `${truncate(line.name ?? "Outside any job", 100)}: ${describe(line)}${line.key === null ? "" : ` ${baseUrl}/jobs/${line.key}`}`,
          ),
          MAX_JOBS,
          page,
        ),
        ...section(
          "By model",
          byModel.map((line) => `${line.name ?? "Model not reported"}: ${describe(line)}`),
          MAX_MODELS,
          page,
        ),
      ],
    };
  },
});

function describe(line: UsageLine | undefined): string {
  if (line === undefined || line.runs === 0) return "no runs";
  const { costUsd, estimatedCostUsd, runs, unpriced, inputTokens, outputTokens } = line;
  return [
    costUsd === null ? "cost unknown" : dollars(costUsd, Boolean(estimatedCostUsd)),
    withCount(runs, "run") + (costUsd !== null && unpriced > 0 ? ` (${formatNumber(unpriced)} of unknown cost)` : ""),
    inputTokens !== null && `${withCount(inputTokens, "token")} in`,
    outputTokens !== null && `${withCount(outputTokens, "token")} out`,
  ]
    .filter(Boolean)
    .join(", ");
}

function avoidable(line: UsageLine | undefined): string | undefined {
  if (!line?.avoidableCostUsd) return undefined;
  return `Failed, suspect and silent runs cost ${dollars(line.avoidableCostUsd, Boolean(line.avoidableEstimatedCostUsd))} of that.`;
}
