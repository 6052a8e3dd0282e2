import { z } from "zod";
import {
  CAUSES,
  COST_SOURCES,
  DELIVERIES,
  RUN_FLAGS,
  RUN_KINDS,
  RUN_STATUSES,
  STEP_OUTCOMES,
  STEP_TYPES,
  SUSPECT_CHECKS,
  TASK_OUTCOMES,
} from "@/db/enums.ts";
import { anyObject, boolean, count, named, nullable, number, optional, rows, text, time } from "./fields.ts";

export const runStatus = z.enum(RUN_STATUSES);
export const cause = z.enum(CAUSES);

export const run = named(
  "Run",
  z.object({
    id: text,
    instanceId: text,
    instanceName: text,
    kind: z.enum(RUN_KINDS),
    status: runStatus,
    delivery: z.enum(DELIVERIES),
    flags: z.array(z.enum(RUN_FLAGS)),
    evidence: z.partialRecord(z.enum(RUN_FLAGS), text),
    suspectCheck: z.enum(SUSPECT_CHECKS).nullable(),
    verdict: z
      .object({ done: boolean, runId: text, by: text, at: time })
      .nullable()
      .describe("An operator's verdict on this run, or on the earlier run `runId` whose reply had the same shape."),
    tasks: rows({ name: text, outcome: z.enum(TASK_OUTCOMES), detail: text.nullable() })
      .nullable()
      .describe("The tasks of a cluster job's run, in order, as its reply reported them."),
    /** `Review` in db/enums.ts describes these fields. */
    review: z.object(
      optional({
        slow: text,
        lacksBaseline: boolean,
        suspect: text,
        duplicate: text,
        spike: text,
        newBlock: text,
        assertion: text,
      }),
    ),
    startedAt: time,
    eventCount: count,
    /** Tool calls that are counted, but whose events a full spool dropped. */
    droppedToolCount: count,
    settled: boolean,
    timelinePruned: boolean,
    presumed: boolean,
    imported: boolean,
    handedOver: boolean.describe("The job only handed its text, which is in `summary`, to the agent's main session."),
    ...nullable({ jobId: text, jobName: text, agentId: text, sessionKey: text, label: text, parentRunId: text }),
    ...nullable({ cause, error: text, deliveryError: text, summary: text, endedAt: time, durationMs: count }),
    ...nullable({
      toolCount: count,
      toolErrorCount: count,
      blockCount: count,
      provider: text,
      model: text,
      costUsd: number,
      costSource: z.enum(COST_SOURCES),
    }),
    ...nullable({ inputTokens: count, outputTokens: count, cacheReadTokens: count, cacheWriteTokens: count }),
  }),
);

export const storedEvent = named("StoredEvent", z.looseObject({ eventType: text, id: text, ts: time }));

const step = named(
  "Step",
  z.object({
    id: text,
    type: z.enum(STEP_TYPES),
    outcome: z.enum(STEP_OUTCOMES),
    startedAt: time,
    ...optional({
      endedAt: time,
      durationMs: count,
      name: text,
      preview: text,
      /** A hash that is equal for calls of one tool with the same arguments. */
      digest: text,
      /** A policy changed the tool call's arguments. */
      rewritten: boolean,
      /** The step stands for all of an attempt's model calls. */
      wholeTurn: boolean,
      note: text,
    }),
    ...optional({ exitCode: count, inputTokens: count, outputTokens: count, costUsd: number, childRunId: text }),
    ...optional({ cacheReadTokens: count, cacheWriteTokens: count, costSource: z.enum(COST_SOURCES) }),
  }),
);

/** `isCut` means that the list was truncated to its limit. */
export const timeline = z.object({ steps: z.array(step), children: z.array(run), isCut: boolean });

/**
 * `takenBy` is the run whose turn handled the text that this run handed over, and `reply` is that turn's reply.
 * `tookFrom` lists the runs whose text this run's turn handled.
 */
export const handover = z.object({ ...nullable({ takenBy: run, reply: text }), tookFrom: z.array(run) });

export const previewedRun = z.object({
  id: text,
  status: runStatus,
  startedAt: time,
  result: z.enum(["passed", "failed", "unchecked"]),
  reason: text.nullable(),
});

export const jobEdits = rows({ at: time, before: anyObject, after: anyObject });

/** `own` refers to the requested run, and `base` to the run that it is compared with. */
export const comparison = z.object({
  run,
  base: run,
  /** Where the two runs first differ, in a sentence or two. */
  divergence: text,
  pairs: rows({
    difference: z.enum(["none", "arguments", "outcome", "added", "dropped"]),
    count,
    ...optional({ base: step, own: step }),
    ...nullable({ baseMs: number, ownMs: number }),
  }),
  args: z
    .object({ base: anyObject, own: anyObject })
    .describe("The arguments of calls whose arguments differ between the runs, by step id."),
  edits: jobEdits,
  isCut: boolean,
});

const rejected = rows({ index: count, reason: text });
/** The response to a batch of events. */
export const receipt = z.object({ accepted: count, duplicates: count, rejected, warning: text.optional() });
/** Here and in `importSummary`, `known` refers to what was already stored. */
export const historyReceipt = z.object({ runs: count, jobs: count, known: z.array(count), rejected });

/** `ImportSummary` in ingest/import/tally.ts describes these fields. */
export const importSummary = z.object({
  files: count,
  chats: count,
  unread: z.object({ count, items: rows({ file: text, reason: text }) }),
  turns: count,
  runs: count,
  jobs: count,
  records: z.object({ imported: count, known: count, skipped: count }),
  skipped: rows({ file: text, reason: text, count, lines: z.array(count) }),
});
