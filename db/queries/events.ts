import { and, asc, eq, inArray, sql } from "drizzle-orm";
import { z } from "zod";
import { isAnyOf } from "../bulk.ts";
import type { Queryable } from "../client.ts";
import { events } from "../schema/events.ts";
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
  const rows = await db
    .select()
    .from(events)
    .where(
      and(
        eq(events.instanceId, run.instanceId),
        inArray(events.partId, partIdsOf(run)),
        step === undefined ? undefined : sql`${events.partId} || ':' || ${events.stepId} = ${step}`,
        cursor &&
          sql`(${events.ts}, ${events.seq}, ${events.id}) > (${new Date(cursor[0]).toISOString()}::timestamptz, ${cursor[1]}::int8, ${cursor[2]})`,
      ),
    )
    .orderBy(asc(events.ts), asc(events.seq), asc(events.id))
    .limit(limit + 1);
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
export function listSchedulerReports(db: Queryable, run: Run): Promise<SchedulerReport[]> {
  return db
    .select({
      id: events.id,
      at: events.ts,
      status: sql<string>`${events.payload} ->> 'status'`,
      durationMs: sql<number | null>`(${events.payload} ->> 'durationMs')::float8`,
      error: sql<string | null>`${events.payload} ->> 'error'`,
    })
    .from(events)
    .where(
      and(
        eq(events.instanceId, run.instanceId),
        inArray(events.partId, partIdsOf(run)),
        eq(events.type, "cron_finished"),
      ),
    )
    .orderBy(asc(events.ts))
    .limit(MAX_REPORTS);
}

/** The prompt is stored only if the plugin is configured to send prompts. */
export async function readPrompt(db: Queryable, run: Run): Promise<string | undefined> {
  const [first] = await db
    .select({ prompt: sql<string>`${events.payload} ->> 'prompt'` })
    .from(events)
    .where(
      and(
        eq(events.instanceId, run.instanceId),
        inArray(events.partId, partIdsOf(run)),
        eq(events.type, "turn_update"),
        sql`${events.payload} ? 'prompt'`,
      ),
    )
    .orderBy(asc(events.ts))
    .limit(1);
  return first?.prompt;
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
  const stepId = sql<string>`${events.partId} || ':' || ${events.stepId}`;
  const rows = await db
    .select({ stepId, value: sql<string>`(${events.payload} -> ${field}::text)::text` })
    .from(events)
    .where(
      and(
        eq(events.instanceId, run.instanceId),
        inArray(events.partId, partIdsOf(run)),
        isAnyOf(stepId, stepIds),
        sql`${events.payload} ? ${field}`,
      ),
    )
    .orderBy(asc(events.ts), asc(events.seq));
  return Object.fromEntries(rows.map((row) => [row.stepId, JSON.parse(row.value)]));
}
