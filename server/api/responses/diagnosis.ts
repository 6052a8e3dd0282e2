import { z } from "zod";
import { CAUSES } from "@/db/enums.ts";
import { CHANGE_KINDS, DIAGNOSIS_STATES, PROBLEMS } from "@/health/diagnosis/types.ts";
import { count, nullable, rows, text, time } from "./fields.ts";

/** A claim is one statement of a diagnosis, with a link to its evidence. */
const claim = { text, href: text.describe("The path of the dashboard page that shows the evidence.") };
const datedClaim = z.object({ ...claim, at: time.nullable() });
const changes = rows({ kind: z.enum(CHANGE_KINDS), ...claim, ...nullable({ at: time, before: text, after: text }) });

export const diagnosis = z.object({
  job: z.object({
    id: text,
    name: text,
    instanceId: text,
    instanceName: text,
    status: z.enum(["enabled", "paused", "removed"]),
  }),
  state: z.enum(DIAGNOSIS_STATES),
  summary: text,
  changes,
  laterChanges: changes,
  incidents: rows(claim),
  ...nullable({
    failure: z.object({
      ...claim,
      problem: z.enum(PROBLEMS),
      runs: count,
      since: time,
      firstBadRunId: text,
      latestBadRunId: text,
      ...nullable({ cause: z.enum(CAUSES), error: text, lastGoodRunId: text, lastGoodAt: time }),
    }),
    conclusion: z.object(claim),
    others: z.object({ ...claim, jobs: rows({ id: text, name: text, runId: text }) }),
    previous: datedClaim,
    recovery: datedClaim,
    nextStep: text,
  }),
});
