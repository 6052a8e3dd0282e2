import { and, eq, type SQL, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import type { Transaction } from "@/db/client.ts";
import { unpackParts } from "@/db/packs/write.ts";
import { events } from "@/db/schema/events.ts";
import { sessionPartId } from "../ids.ts";
import { type ParsedEvent, readEvent } from "../parsing/parse-event.ts";
import { type AgentBoundary, AgentSegments, type SessionEvent } from "../runs/agent-segments.ts";
import { referencedPartId } from "../runs/event-facts.ts";
import { loadSessionEvents, type SessionSpan } from "./session-events.ts";

/*
 * Decides which part each event belongs to. An event that names no run is placed by its session and its time: the
 * session's boundaries (the events that start and end runs) divide it into segments, one for each run. A boundary that
 * arrives late can therefore move stored events to another part.
 */

export interface PlacedEvent {
  event: ParsedEvent;
  partId: string | null;
  session: string | null;
}

export interface Placement {
  /** The new events, each with the part that it was assigned to. */
  placed: PlacedEvent[];
  /** Maps each part that lost stored events because of a late start or end to a part that gained some of them. */
  replacementIds: Map<string, string>;
  /** The parts that lost or gained stored events, and all the stored events that they now have. */
  rebuilt: { partIds: Set<string>; events: PlacedEvent[] };
}

type Stored<Event> = Event & { partId: string };

/** The new events of a session, and the agents whose runs they may affect. */
interface SessionBatch {
  entries: PlacedEvent[];
  agents: Set<string>;
}

interface NearbyBoundaries {
  session: string;
  after: number | null;
  boundaries: Stored<AgentBoundary>[];
  /** The agents of the ends at which the search stopped. */
  outerAgents: (string | null)[];
}

/** A stored event that must move from one part to another. */
interface Move {
  id: string;
  from: string;
  to: string;
}

const BOUNDARY_TYPES = new Set(["before_agent_start", "agent_end"]);
const LAST_TIME = Date.UTC(9999, 0);

/** Assigns each new event to a part. Call this before the events are inserted. */
export async function placeEvents(
  tx: Transaction,
  instanceId: string,
  newEvents: readonly ParsedEvent[],
): Promise<Placement> {
  const sessions = new Map<string, SessionBatch>();
  const placed = newEvents.map((event): PlacedEvent => {
    const { envelope } = event;
    const partId = referencedPartId(instanceId, envelope) ?? null;
    const session =
      partId === null && envelope.bootId === undefined ? (envelope.sessionId ?? envelope.sessionKey ?? null) : null;
    const entry = { event, partId, session };
    if (session === null) return entry;
    const batch = sessions.get(session) ?? { entries: [], agents: new Set() };
    sessions.set(session, batch);
    batch.entries.push(entry);
    if (envelope.agentId !== undefined) batch.agents.add(envelope.agentId);
    return entry;
  });
  const moves =
    sessions.size === 0 ? [] : await withoutPruned(tx, instanceId, await segmentSessions(tx, instanceId, sessions));
  const partIds = new Set(moves.flatMap(({ from, to }) => [from, to]));
  return {
    placed,
    replacementIds: new Map(moves.map(({ from, to }) => [from, to])),
    rebuilt: { partIds, events: moves.length === 0 ? [] : await moveEvents(tx, instanceId, moves, partIds) },
  };
}

/** Drops the moves that involve a pruned part, because a part cannot be rebuilt once its events are deleted. */
async function withoutPruned(tx: Transaction, instanceId: string, moves: Move[]): Promise<Move[]> {
  if (moves.length === 0) return moves;
  const ids = new Set(moves.flatMap(({ from, to }) => [from, to]));
  const rows = await tx.execute<{ id: string }>(
    sql`select id from run_parts where instance_id = ${instanceId} and ${isAnyOf(sql`id`, ids)} and facts ? 'prunedUpTo'`,
  );
  const pruned = new Set(rows.map(({ id }) => id));
  return moves.filter(({ from, to }) => !pruned.has(from) && !pruned.has(to));
}

const sessionEventOf = ({ id, ts, envelope }: ParsedEvent): SessionEvent => ({
  id,
  ts,
  agent: envelope.agentId ?? null,
});

/** Sets the part of each new event. Returns the stored events that a new start or end moves to another run. */
async function segmentSessions(
  tx: Transaction,
  instanceId: string,
  sessions: Map<string, SessionBatch>,
): Promise<Move[]> {
  const moves = new Map<string, Move & { session: string }>();
  const segmentsBySession = new Map<string, { before: AgentSegments; now: AgentSegments }>();
  const reassignedSpans: SessionSpan[] = [];
  // A session that turns out to have more agents is segmented again, because their open runs may have started earlier.
  const repeats = new Map<string, SessionBatch>();
  const noteAgent = (session: string, agent: string | null): void => {
    const batch = sessions.get(session);
    if (agent !== null && batch?.agents.has(agent) === false && batch.agents.add(agent).size > 1)
      repeats.set(session, batch);
  };
  const recordIfMoved = (session: string, stored: Stored<SessionEvent>): void => {
    const segments = segmentsBySession.get(session);
    if (segments === undefined || segments.now.nameFor(stored) === segments.before.nameFor(stored)) return;
    const to = sessionPartId(instanceId, session, segments.now.nameFor(stored));
    if (to !== stored.partId) moves.set(stored.id, { id: stored.id, from: stored.partId, to, session });
  };

  for (const { session, after, boundaries, outerAgents } of await loadNearbyBoundaries(tx, instanceId, sessions)) {
    const entries = sessions.get(session)?.entries ?? [];
    const added = entries
      .filter(({ event }) => BOUNDARY_TYPES.has(event.envelope.eventType))
      .map(({ event }) => ({ ...sessionEventOf(event), isStart: event.envelope.eventType === "before_agent_start" }));
    const now = new AgentSegments([...boundaries, ...added], after ?? undefined);
    for (const entry of entries)
      entry.partId = sessionPartId(instanceId, session, now.nameFor(sessionEventOf(entry.event)));
    if (added.length === 0) continue;
    const before = new AgentSegments(boundaries, after ?? undefined);
    segmentsBySession.set(session, { before, now });
    for (const agent of [...outerAgents, ...boundaries.map(({ agent }) => agent)]) noteAgent(session, agent);
    for (const boundary of boundaries) recordIfMoved(session, boundary);
    for (const [from, to] of now.differencesFrom(before)) {
      reassignedSpans.push({ session, from: new Date(from), to: new Date(Math.min(to, LAST_TIME)) });
    }
  }
  if (reassignedSpans.length > 0) {
    for (const event of await loadSessionEvents(tx, instanceId, reassignedSpans)) {
      noteAgent(event.session, event.agent);
      recordIfMoved(event.session, event);
    }
  }
  const settled = [...moves.values()].filter(({ session }) => !repeats.has(session));
  return repeats.size === 0 ? settled : [...settled, ...(await segmentSessions(tx, instanceId, repeats))];
}

/**
 * Loads each session's stored starts and ends around its new events. After an end with no start at the same time, its
 * agent has no open run, so the search stops on each side once it has passed such an end for every agent. Beyond a day,
 * any agent's end stops it, so that a new agent does not cause the session's whole history to be read.
 */
function loadNearbyBoundaries(
  tx: Transaction,
  instanceId: string,
  sessions: Map<string, SessionBatch>,
): Promise<NearbyBoundaries[]> {
  const spans = [...sessions].map(([session, { entries, agents }]) => {
    const times = entries.map(({ event }) => event.ts);
    const [first, last] = [new Date(Math.min(...times)), new Date(Math.max(...times))];
    return { session, first, last, agents: agents.size > 0 ? [...agents] : [null] };
  });
  const stored = sql`(
    select instance_id, session, ts, id, type, part_id, payload->>'agentId' as agent from events union all
    select instance_id, session, ts, id, type, part_id, agent from pruned_bounds)`;
  const bounds = sql`${stored} b where b.instance_id = ${instanceId} and b.session = s.session and b.type in ('before_agent_start', 'agent_end')`;
  const endsWithoutStart = sql`${bounds} and b.type = 'agent_end' and not exists (
    select from ${stored} t where t.instance_id = b.instance_id and t.session = b.session and t.ts = b.ts and t.type = 'before_agent_start')`;
  // An agent without such an end gives a null time, which sorts first here and leaves that side unbounded.
  const outerEnd = (side: SQL, nearestFirst: SQL, farthestFirst: SQL): SQL => sql`(
    select e.ts, e.agent from unnest(s.agents) as wanted(agent) left join lateral (
      select b.ts, b.agent from ${endsWithoutStart} and ${side} and (
        (b.agent = wanted.agent) is not false or b.ts not between s.first - interval '1 day' and s.last + interval '1 day')
      order by b.ts ${nearestFirst} limit 1) e on true
    order by e.ts ${farthestFirst} nulls first limit 1)`;
  return tx.execute<NearbyBoundaries & Record<string, unknown>>(sql`
    select s.session, (extract(epoch from below.ts) * 1000)::float8 as after,
      jsonb_build_array(below.agent, above.agent) as "outerAgents", (
      select coalesce(jsonb_agg(jsonb_build_object(
        'id', b.id, 'ts', extract(epoch from b.ts) * 1000, 'isStart', b.type = 'before_agent_start', 'agent', b.agent, 'partId', b.part_id)), '[]')
      from ${bounds} and b.ts > coalesce(below.ts, '-infinity') and b.ts <= coalesce(above.ts, 'infinity')
    ) as boundaries
    from jsonb_to_recordset(${JSON.stringify(spans)}::text::jsonb) as s(session text, first timestamptz, last timestamptz, agents text[])
    cross join lateral ${outerEnd(sql`b.ts < s.first`, sql`desc`, sql`asc`)} below
    cross join lateral ${outerEnd(sql`b.ts > s.last`, sql`asc`, sql`desc`)} above`);
}

async function moveEvents(
  tx: Transaction,
  instanceId: string,
  moves: Move[],
  partIds: Set<string>,
): Promise<PlacedEvent[]> {
  await unpackParts(tx, instanceId, partIds);
  await tx.execute(sql`
    update events set part_id = m."to" from jsonb_to_recordset(${JSON.stringify(moves)}::text::jsonb) as m(id text, "to" text)
    where events.instance_id = ${instanceId} and events.id = m.id`);
  const rows = await tx
    .select()
    .from(events)
    .where(and(eq(events.instanceId, instanceId), isAnyOf(events.partId, partIds)));
  return rows.flatMap(({ type, id, ts, payload, partId, session }) => {
    const result = readEvent(type, id, ts, payload);
    return "event" in result ? [{ event: result.event, partId, session }] : [];
  });
}
