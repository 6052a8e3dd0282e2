import { z } from "zod";
import { REFUSAL_REASONS } from "@/contract/control.ts";
import { ACTION_STATES, ACTION_TYPES, ADVICE_KINDS } from "@/db/enums.ts";
import { auditLog } from "@/db/schema/maintenance.ts";
import { changeSchema } from "@/health/advice/changes.ts";
import { anyObject, boolean, count, named, nullable, number, rows, text, texts, time } from "./fields.ts";

const [type, state] = [z.enum(ACTION_TYPES), z.enum(ACTION_STATES)];

export const advice = named(
  "Advice",
  z.object({
    id: text,
    shortId: text,
    kind: z.enum(ADVICE_KINDS),
    instanceId: text,
    instanceName: text,
    jobIds: texts,
    jobNames: texts,
    title: text,
    evidence: texts,
    runIds: texts,
    remedy: text,
    command: text,
    change: changeSchema.nullable(),
    /** The change cannot alter what a job does, so `tidewatch apply --safe` may make it. */
    isSafe: boolean,
    dismissed: boolean,
    monthlySavingUsd: number.nullable(),
    /** When a job that is getting slower is expected to reach its timeout. */
    expectedAt: time.nullable(),
  }),
);

/**
 * `takenAt` is when the gateway received the action. `rerunOf` is the failed run that it repeats, and `restoreOf` is
 * the earlier action that it reverses.
 */
export const action = named(
  "Action",
  z.object({
    id: text,
    instanceId: text,
    jobId: text,
    jobName: text,
    type,
    state,
    requestedBy: text,
    requestedAt: time,
    ...nullable({ incidentId: text, model: text, takenAt: time, error: text, runId: text, rerunOf: text }),
    ...nullable({ reason: z.enum(REFUSAL_REASONS), restoreOf: text, repairId: text }),
  }),
);

export const requestedActions = z.object({
  items: z.array(action),
  skipped: rows({ jobId: text, jobName: text, reason: text }),
});
export const claimedAction = z.object({
  action: z
    .object({
      id: text,
      type,
      jobId: text,
      model: text.nullable(),
      restoreOf: text.optional(),
      /**
       * What the server saw of the job, or the start time of the run to stop. The plugin refuses the action if it sees
       * something else.
       */
      expected: anyObject.optional(),
    })
    .nullable(),
});

export const auditEntry = z.object({
  id: count,
  at: time,
  by: text,
  subject: z.enum(auditLog.subject.enumValues),
  summary: text,
  canUndo: boolean,
  ...nullable({ subjectId: text, before: anyObject, after: anyObject, undoneBy: text }),
  ...nullable({ actionState: state, error: text, jobId: text }),
});
