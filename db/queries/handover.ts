import { type SQL, sql } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { listRunsById, type Run } from "./runs.ts";
import { timestamp } from "./scope.ts";

/*
 * A handed-over run only queues its job's text in an agent's session. This file links such a run to the turn that took
 * the text from the queue. OpenClaw reports no such link, but it queues the text in memory for one session, and that
 * session's next turn empties the queue.
 */

export interface Handover {
  /** The run with the turn that took this run's text: this run itself, if the turn is part of it. Null if unknown. */
  takenBy: Run | null;
  /** That turn's reply, if the plugin sent it. */
  reply: string | null;
  /** The other runs whose text this run's turn took, newest first. */
  tookFrom: Run[];
}

type Turn = { runId: string; sessionKey: string | null; at: number; reply: string | null };
type QueuedText = { runId: string; sessionKey: string; at: number };

/**
 * The longest time between queueing a text and a turn that is linked to it. Heartbeat runs are at most an hour apart by
 * default, so after a longer wait the turn that took the text may have gone unreported.
 */
export const MAX_WAIT_MS = 65 * 60_000;
/** A turn can start this long after its run, when a firing waits for a busy session. */
const MAX_TURN_DELAY_MS = 10 * 60_000;

export async function readHandover(db: Queryable, run: Run): Promise<Handover> {
  if (!run.handedOver && (run.sessionKey === null || (run.kind !== "heartbeat" && run.kind !== "interactive")))
    return { takenBy: null, reply: null, tookFrom: [] };
  const [from, to] = [run.startedAt - MAX_WAIT_MS, run.startedAt + MAX_WAIT_MS];
  const inWindow = sql`r.instance_id = ${run.instanceId}
    and r.started_at between ${timestamp(from - MAX_TURN_DELAY_MS)} and ${timestamp(to)}`;
  const queued = await listQueuedTexts(db, inWindow);
  const sessionKeys = queued.map(({ sessionKey }) => sessionKey);
  const [turns, boots] = await Promise.all([
    db.execute<Turn>(sql`
      select r.id as "runId", r.session_key as "sessionKey", (p.facts ->> 'firstAt')::float8 as at, p.facts #>> '{reply,text}' as reply
      from runs r join run_parts p on p.instance_id = r.instance_id and p.run_id = r.id
      where ${inWindow} and (r.id = ${run.id} or r.session_key = any(${sql.param(sessionKeys)}::text[]))
        and r.kind <> 'internal' and p.facts ->> 'role' = 'turn' and p.facts ? 'firstAt'
      order by at, p.id`),
    db.execute<{ at: number }>(sql`
      select (extract(epoch from first_event_at) * 1000)::float8 as at from boots
      where instance_id = ${run.instanceId} and last_event_at >= ${timestamp(from)} and first_event_at <= ${timestamp(to)}`),
  ]);

  const turnThatTook = (text: QueuedText): Turn | undefined => {
    const next = turns.find(({ sessionKey, at }) => sessionKey === text.sessionKey && at >= text.at);
    if (next === undefined || next.at - text.at > MAX_WAIT_MS) return undefined;
    // A restart empties the queue.
    return boots.some(({ at }) => at > text.at && at <= next.at) ? undefined : next;
  };
  const ownText = queued.find(({ runId }) => runId === run.id);
  const ownTurn = run.handedOver ? turns.findLast(({ runId }) => runId === run.id) : undefined;
  const turn = ownText ? turnThatTook(ownText) : ownTurn;
  const sourceIds = queued.filter((text) => turnThatTook(text)?.runId === run.id).map(({ runId }) => runId);
  const linked = await listRunsById(db, turn ? [turn.runId, ...sourceIds] : sourceIds);
  return {
    takenBy: linked.find(({ id }) => id === turn?.runId) ?? null,
    reply: turn?.reply ?? null,
    tookFrom: linked.filter(({ id }) => sourceIds.includes(id)),
  };
}

/**
 * Lists the hand-overs that have no turn of their own. The text goes to the session that the scheduler reported, or
 * that the job names, or else to the agent's main session. OpenClaw's default agent is `main`.
 */
function listQueuedTexts(db: Queryable, inWindow: SQL): Promise<QueuedText[]> {
  return db.execute<QueuedText>(sql`
    select r.id as "runId", (extract(epoch from r.started_at) * 1000)::float8 as at,
      coalesce(r.session_key, substring(j.definition ->> 'sessionKey' from '^agent:.+'),
        'agent:' || lower(coalesce(r.agent_id, 'main')) || ':main') as "sessionKey"
    from runs r left join jobs j on j.instance_id = r.instance_id and j.id = r.job_id
    where ${inWindow} and r.handed_over and r.status = 'ok' and not exists (
      select from run_parts p where p.instance_id = r.instance_id and p.run_id = r.id and p.facts ->> 'role' = 'turn')`);
}
