import { z } from "zod";
import { type Advice, listAdvice } from "@/health/advice/advise.ts";
import { findJobByName } from "@/health/diagnosis/find-job.ts";
import { dollars, truncate, withCount } from "@/health/words.ts";
import { linkTo, section } from "../answer.ts";
import { defineTool, instanceArgument, optional, resolveSelection, shortText } from "../tool.ts";

const MAX_FINDINGS = 10;

export const advice = defineTool({
  name: "advice",
  title: "Advice on jobs",
  description:
    "Lists what is worth fixing among the scheduled jobs, most important first: jobs that keep failing, duplicates, bad schedules and timeouts, and wasted cost, each with its remedy and any monthly saving. It changes nothing.",
  input: z.strictObject({ job: optional(shortText, "Only this job, by name or id."), instance: instanceArgument }),
  async answer(args, context) {
    const { db, now, baseUrl } = context;
    const { instanceIds } = await resolveSelection(context, args);
    const job = args.job === undefined ? undefined : await findJobByName(db, args.job, args.instance);
    const findings = (await listAdvice(db, job ? [job.instanceId] : instanceIds, now)).filter(
      ({ dismissed, jobIds }) => !dismissed && (job === undefined || jobIds.includes(job.id)),
    );
    const page = linkTo(`${baseUrl}/jobs/advice`, { instance: instanceIds });
    if (findings.length === 0) return { lines: [`There is no advice${job ? " for this job" : ""}. ${page}`] };
    return {
      lines: [
        ...section(withCount(findings.length, "finding"), findings.map(describeFinding), MAX_FINDINGS, page),
        `The evidence and the fixes: ${page}`,
      ],
    };
  },
});

/**
 * A finding's shell command is left out, because the reader is an agent on a gateway, and the server never gives a
 * gateway a command to run.
 */
function describeFinding({ title, instanceName, evidence, remedy, monthlySavingUsd }: Advice): string {
  const saving = monthlySavingUsd ? ` Could save about ${dollars(monthlySavingUsd)} a month.` : "";
  return `${truncate(title, 200)} (${instanceName}). ${truncate(evidence[0] ?? "", 200)} ${truncate(remedy, 400)}${saving}`;
}
