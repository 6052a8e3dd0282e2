import type { Span } from "@/db/columns.ts";
import { firingPartId } from "../ids.ts";
import type { Facts } from "./facts.ts";

/* Decides which firing a part belongs to. The result depends only on the parts, never on when they arrived. */

export interface Part {
  instanceId: string;
  id: string;
  runId: string;
  facts: Facts;
  receivedAt: number;
  /** For a firing, the time span in which it was in progress. Turns that start in this span may belong to it. */
  hosts: Span | null;
  /** For a part that may not identify its firing, the time span in which that firing must have been in progress. */
  claims: Span | null;
}

/** If a firing has no known end, turns that start within this time after its start can still belong to it. */
const OPEN_FIRING_MS = 60 * 60_000;
const NON_JOB_TRIGGERS = new Set(["user", "internal", "memory"]);

/** Returns the time span in which a firing was in progress, which is stored as `hosts`. */
export function firingSpan({ role, runAtMs, startAt, finish, sequenced }: Facts): Span | null {
  if (role === "turn" || runAtMs === undefined) return null;
  if (startAt === undefined && (finish === undefined || finish.byRestart)) return null;
  // A script may have reported the turn of an imported firing with times in whole seconds.
  const from = finish?.imported && !sequenced ? runAtMs - (runAtMs % 1000) : runAtMs;
  return [from, finish === undefined ? runAtMs + OPEN_FIRING_MS : finish.at];
}

/** Returns the time span in which to look for a part's firing, which is stored as `claims`. */
export function firingSearchSpan({
  role,
  runAtMs,
  startAt,
  firstAt,
  finish,
  trigger,
  sessionKey,
  parentPartId,
  sessionFile,
}: Facts): Span | null {
  // On OpenClaw 2026.6 and 2026.7, the finish (the scheduler's report of how a firing ended) that is written after a
  // crash has the time at which the scheduler reserved the run, which is slightly before its start. A turn from a
  // session's files takes its time from that finish.
  if (finish?.byRestart && startAt === undefined && runAtMs !== undefined) return [runAtMs, finish.at];
  if (sessionFile !== undefined && runAtMs !== undefined) return [runAtMs, Math.max(runAtMs, firstAt ?? runAtMs)];
  if (role !== "turn" || runAtMs !== undefined || firstAt === undefined) return null;
  if (NON_JOB_TRIGGERS.has(trigger ?? "") || parentPartId !== undefined || sessionKey?.includes(":subagent:"))
    return null;
  return [firstAt, firstAt];
}

/**
 * Returns the id of the run that a part belongs to. `firings` must include every firing whose `hosts` span overlaps the
 * part's `claims` span.
 */
export function runIdOf(part: Part, firings: readonly Part[]): string {
  const { facts, claims } = part;
  const overlapping = claims
    ? firings.filter(({ hosts }) => hosts !== null && hosts[0] <= claims[1] && hosts[1] >= claims[0]).sort(byStart)
    : [];
  if (facts.role === "turn" && facts.jobId !== undefined && facts.runAtMs !== undefined) {
    const { jobId, runAtMs } = facts;
    // The firing that the turn names takes precedence, unless it is only a finish that was written after a crash.
    const first = overlapping.find(({ facts: firing }) => firing.jobId === jobId && (firing.runAtMs ?? 0) >= runAtMs);
    return first && !first.facts.finish ? first.id : firingPartId(part.instanceId, jobId, runAtMs);
  }
  if (claims === null) return part.id;
  const [from] = claims;
  const match =
    facts.role === "turn"
      ? (overlapping.findLast((firing) => sharesJobOrSession(firing.facts, facts)) ??
        overlapping.findLast((firing) => mayHaveTriggeredTurn(firing.facts, facts)))
      : overlapping.find(
          ({ facts: firing }) => firing.jobId === facts.jobId && !firing.finish && (firing.runAtMs ?? 0) >= from,
        );
  return match?.id ?? part.id;
}

function byStart(a: Part, b: Part): number {
  return (a.facts.runAtMs ?? 0) - (b.facts.runAtMs ?? 0) || (a.id < b.id ? -1 : 1);
}

function sharesJobOrSession(firing: Facts, turn: Facts): boolean {
  if (turn.jobId !== undefined) return turn.jobId === firing.jobId;
  if (turn.sessionId !== undefined && turn.sessionId === firing.finish?.sessionId) return true;
  if (turn.sessionKey === undefined) return false;
  const namedSession = /^session:(.+)/.exec(firing.sessionTarget ?? "")?.[1];
  return (
    turn.sessionKey === firing.finish?.sessionKey ||
    (namedSession !== undefined && `:${turn.sessionKey}`.endsWith(`:${namedSession}`))
  );
}

/**
 * A job that targets its agent's default (`main`) session only queues text for a later turn, so time is the only link
 * between the firing and that turn.
 */
function mayHaveTriggeredTurn(firing: Facts, turn: Facts): boolean {
  if (turn.jobId !== undefined || firing.sessionTarget !== "main" || firing.finish?.status === "skipped") return false;
  if (firing.agentId !== undefined && turn.agentId !== undefined && firing.agentId !== turn.agentId) return false;
  return turn.trigger === undefined ? turn.sessionKey?.endsWith(":main") === true : turn.trigger === "heartbeat";
}
