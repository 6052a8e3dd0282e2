import { z } from "zod";
import { REPAIR_KINDS, REPAIR_STATES } from "@/db/enums.ts";
import { boolean, named, nullable, optional, rows, text, texts, time } from "./fields.ts";

const state = z.enum(REPAIR_STATES);
const jobFields = z.object(optional({ enabled: boolean, model: text.nullable(), delivery: text }));

export const repair = named(
  "Repair",
  z.object({
    id: text,
    instanceId: text,
    instanceName: text,
    kind: z.enum(REPAIR_KINDS),
    state,
    title: text,
    reason: text,
    summary: text,
    jobIds: texts,
    runIds: texts,
    incidentIds: texts,
    jobs: rows({
      jobId: text,
      jobName: text,
      state,
      ...nullable({ before: jobFields, after: jobFields, runId: text, appliedAt: time, helped: boolean }),
      ...nullable({ judgedByRunId: text, note: text }),
      /** A `trial` moves one job back to find out whether its provider has recovered. */
      undoCause: z.enum(["requested", "did_not_help", "no_longer_needed", "trial"]).nullable(),
    }),
    createdAt: time,
    updatedAt: time,
    canApply: boolean,
    canUndo: boolean,
    ...nullable({ startedAt: time, startedBy: text, helped: boolean }),
    // `heldReason` says why an automatic repair was only suggested, and `blockedReason` why a suggestion cannot be
    // applied now. `allowCommand` gives the missing permission when it is run on the gateway's host.
    ...nullable({ heldReason: text, blockedReason: text, allowCommand: text }),
  }),
);
