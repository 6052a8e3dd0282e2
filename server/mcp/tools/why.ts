import { z } from "zod";
import { RequestError } from "@/db/request-error.ts";
import { diagnoseJob } from "@/health/diagnosis/diagnose.ts";
import { findJobByName } from "@/health/diagnosis/find-job.ts";
import type { Claim } from "@/health/diagnosis/types.ts";
import { section } from "../answer.ts";
import { defineTool, instanceArgument, shortText } from "../tool.ts";

const MAX_LINKS = 15;

export const why = defineTool({
  name: "why",
  title: "Why a job broke",
  description:
    "Explains why one scheduled job is failing, or why it last did: what failed and since when, what changed before that (prompt, model, schedule, gateway), which other jobs have it, whether it has happened before, and the next step.",
  input: z.strictObject({
    job: shortText.describe("The job's name, a unique part of its name, or its id."),
    instance: instanceArgument,
  }),
  async answer({ job, instance }, { db, now, baseUrl }) {
    const { id } = await findJobByName(db, job, instance);
    const diagnosis = await diagnoseJob(db, id, now);
    if (diagnosis === undefined) throw new RequestError("not_found", "There is no such job.");
    const { summary, failure, conclusion, changes, laterChanges, others, previous, recovery, incidents } = diagnosis;
    const page = `${baseUrl}/jobs/${id}`;
    const evidence: [label: string, claim: Pick<Claim, "href"> | null][] = [
      ["The job", { href: `/jobs/${id}` }],
      ["The latest bad run", failure],
      ["Why", failure && conclusion],
      ["Other jobs", others],
      ["Earlier runs", previous],
      ["The recovery", recovery],
      ...incidents.map((incident): [string, Claim] => ["Open incident", incident]),
      ...[...changes, ...laterChanges].map((change): [string, Claim] => [
        `Change (${change.kind.replace("_", " ")})`,
        change,
      ]),
    ];
    return {
      lines: [
        ...summary.split("\n"),
        ...section(
          "Evidence",
          evidence.flatMap(([label, claim]) => (claim ? `${label}: ${baseUrl}${claim.href}` : [])),
          MAX_LINKS,
          page,
        ),
      ],
      hint: failure ? "For a run's steps, call get_run with its link." : undefined,
    };
  },
});
