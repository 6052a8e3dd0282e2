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
    isSafe: boolean,
    dismissed: boolean,
    monthlySavingUsd: number.nullable(),
    expectedAt: time.nullable(),
  }),
);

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
