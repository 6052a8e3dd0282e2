import { z } from "zod";
import type { Queryable } from "../client.ts";
import { type EventFilter, readPartEvents, timelineStepId } from "../packs/read.ts";
import type { EventRow } from "../schema/events.ts";
import { cursorOf, epochMs, type Page, pageOf, pageSize, plainText } from "./cursor.ts";
import { partIdsOf, type Run } from "./runs.ts";

export const eventQuerySchema = z.object({
  /** The `id` of a step of the run's timeline. */
  step: plainText.optional(),
  limit: pageSize,
  cursor: cursorOf(z.tuple([epochMs, z.number().int(), plainText])).optional(),
});

/** A stored event, in the format that the ingest route accepts. */
export type RunEvent = { eventType: string; id: string; ts: string } & Record<string, unknown>;

/** Oldest first. */
export async function listRunEvents(
  db: Queryable,
  run: Run,
  query: z.output<typeof eventQuerySchema>,
): Promise<Page<RunEvent>> {
  const { step, limit, cursor } = query;
  const filter = { stepIds: step === undefined ? undefined : [step], after: cursor, limit: limit + 1 };
  const rows = await readRunEvents(db, run, filter);
  const page = pageOf(rows, limit, ({ ts, seq, id }) => [ts, seq, id]);
  return {
    ...page,
    items: page.items.map(({ type, id, ts, payload }) => ({
      eventType: type,
      id,
      ts: new Date(ts).toISOString(),
      ...payload,
    })),
  };
}

export interface SchedulerReport {
  id: string;
  at: number;
  status: string;
  durationMs: number | null;
  error: string | null;
}

const MAX_REPORTS = 100;

/** Lists the reports of the run's outcome from OpenClaw's scheduler (`cron_finished` events), oldest first. */
export async function listSchedulerReports(db: Queryable, run: Run): Promise<SchedulerReport[]> {
  const reports = await readRunEvents(db, run, { type: "cron_finished", limit: MAX_REPORTS });
  return reports.map(({ id, ts, payload }) => {
    const {
      status,
      durationMs = null,
      error = null,
    } = payload as Pick<SchedulerReport, "status"> & Partial<SchedulerReport>;
    return { id, at: ts, status, durationMs, error };
  });
}

/** The prompt is stored only if the plugin is configured to send prompts. */
export async function readPrompt(db: Queryable, run: Run): Promise<string | undefined> {
  const [first] = await readRunEvents(db, run, { type: "turn_update", field: "prompt", limit: 1 });
  return first?.payload.prompt as string | undefined;
}

/** Reads the arguments of these steps, keyed by step id. */
export function readStepArguments(db: Queryable, run: Run, stepIds: string[]): Promise<Record<string, unknown>> {
  return readStepField(db, run, stepIds, "args");
}

/** Results are stored only if the plugin is configured to send them. */
export function readStepResults(db: Queryable, run: Run, stepIds: string[]): Promise<Record<string, unknown>> {
  return readStepField(db, run, stepIds, "result");
}

async function readStepField(
  db: Queryable,
  run: Run,
  stepIds: string[],
  field: string,
): Promise<Record<string, unknown>> {
  const events = await readRunEvents(db, run, { stepIds, field });
  return Object.fromEntries(events.map((event) => [timelineStepId(event), event.payload[field]]));
}

function readRunEvents(db: Queryable, run: Run, filter: EventFilter): Promise<EventRow[]> {
  return readPartEvents(db, run.instanceId, partIdsOf(run), filter);
}
