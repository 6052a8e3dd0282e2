import { sql } from "drizzle-orm";
import type { Transaction } from "@/db/client.ts";
import { readEvents } from "@/db/packs/read.ts";
import type { SessionEvent } from "../runs/agent-segments.ts";

export interface SessionSpan {
  session: string;
  from: Date;
  to: Date;
}

/** Loads the stored events that were placed by their session and lie within these spans, oldest first. */
export async function loadSessionEvents(
  tx: Transaction,
  instanceId: string,
  spans: readonly SessionSpan[],
): Promise<(SessionEvent & { session: string; partId: string })[]> {
  const eachSpan = sql`jsonb_to_recordset(${JSON.stringify(spans)}::text::jsonb) as s(session text, "from" timestamptz, "to" timestamptz)`;
  const ofSession = sql`instance_id = ${instanceId} and session = s.session`;
  const events = await readEvents(
    tx,
    sql`select e.* from ${eachSpan} cross join lateral (
      select instance_id, id, ts, seq, type, part_id, step_id, session, jsonb_build_object('agentId', payload -> 'agentId') as payload
      from events where ${ofSession} and ts between s."from" and s."to" offset 0) e`,
    sql`select p.* from ${eachSpan} cross join lateral (
      select * from event_packs where ${ofSession} and last_at >= s."from" and first_at <= s."to" offset 0) p`,
    ({ session, ts }) => spans.some((span) => span.session === session && ts >= +span.from && ts <= +span.to),
  );
  return events
    .sort((a, b) => a.ts - b.ts || Number(a.id > b.id) - Number(a.id < b.id))
    .flatMap(({ id, ts, payload, session, partId }) => {
      const agent = typeof payload.agentId === "string" ? payload.agentId : null;
      return session === null || partId === null ? [] : [{ id, ts, agent, session, partId }];
    });
}
