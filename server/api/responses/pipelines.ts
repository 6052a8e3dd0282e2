import { z } from "zod";
import { PIPELINE_STATES } from "@/db/enums.ts";
import { boolean, named, number, text, texts, time } from "./fields.ts";

/** A job's run count, cost and duration, before or after its conversion to a pipeline. */
const figures = z.object({ runs: z.int(), costUsd: number.nullable(), durationMs: number.nullable() });

export const pipeline = named(
  "Pipeline",
  z.object({
    instanceId: text,
    instanceName: text,
    jobId: text,
    jobName: text,
    state: z.enum(PIPELINE_STATES),
    changedAt: time,
    file: text,
    problems: texts,
    saving: z
      .object({ before: figures, after: figures, savedUsd: number.nullable(), isCostEstimated: boolean })
      .nullable(),
  }),
);
