import type { Span } from "@/db/columns.ts";
import { firingPartId } from "../ids.ts";
import type { Facts } from "./facts.ts";

/* Decides which firing a part belongs to. The answer depends only on the parts, never on when they arrived. */

export interface Part {
  instanceId: string;
  id: string;
  runId: string;
  facts: Facts;
  receivedAt: number;
  hosts: Span | null;
  claims: Span | null;
}

/** How long after its start a firing with no known end may still begin a turn. */
const OPEN_FIRING_MS = 60 * 60_000;
const NEVER_A_JOB = new Set(["user", "internal", "memory"]);

export function hostingSpan({ role, runAtMs, startAt, finish, sequenced }: Facts): Span | null {
  if (role === "turn" || runAtMs === undefined) return null;
  if (startAt === undefined && (finish === undefined || finish.byRestart)) return null;
  // The turn that a script reported for a logged firing may be timed in whole seconds.
  const from = finish?.imported && !sequenced ? runAtMs - (runAtMs % 1000) : runAtMs;
  return [from, finish === undefined ? runAtMs + OPEN_FIRING_MS : finish.at];
}

export function claimingSpan({
  role,
  runAtMs,
  startAt,
  firstAt,
  finish,
  trigger,
  sessionKey,
  parentPartId,
}: Facts): Span | null {
  // On 2026.6 the finish written after a crash has the time the run was reserved, a little before its start.
  if (finish?.byRestart && startAt === undefined && runAtMs !== undefined) return [runAtMs, finish.at];
  if (role !== "turn" || runAtMs !== undefined || firstAt === undefined) return null;
  if (NEVER_A_JOB.has(trigger ?? "") || parentPartId !== undefined || sessionKey?.includes(":subagent:")) return null;
  return [firstAt, firstAt];
}

/** The run that a part belongs to. `firings` must hold every firing whose span meets the part's claim. */
export function runIdOf(part: Part, firings: readonly Part[]): string {
  const { facts, claims } = part;
  if (facts.role === "turn" && facts.jobId !== undefined && facts.runAtMs !== undefined) {
    return firingPartId(part.instanceId, facts.jobId, facts.runAtMs);
  }
  if (claims === null) return part.id;
  const [from, to] = claims;
  const overlapping = firings.filter(({ hosts }) => hosts !== null && hosts[0] <= to && hosts[1] >= from).sort(byStart);
  const host =
    facts.role === "turn"
      ? (overlapping.findLast((firing) => names(firing.facts, facts)) ??
        overlapping.findLast((firing) => wakes(firing.facts, facts)))
      : overlapping.find(
          ({ facts: firing }) => firing.jobId === facts.jobId && !firing.finish && (firing.runAtMs ?? 0) >= from,
        );
  return host?.id ?? part.id;
}

function byStart(a: Part, b: Part): number {
  return (a.facts.runAtMs ?? 0) - (b.facts.runAtMs ?? 0) || (a.id < b.id ? -1 : 1);
}

/** The two share a job or a session. */
function names(firing: Facts, turn: Facts): boolean {
  if (turn.jobId !== undefined) return turn.jobId === firing.jobId;
  if (turn.sessionId !== undefined && turn.sessionId === firing.finish?.sessionId) return true;
  if (turn.sessionKey === undefined) return false;
  const namedSession = /^session:(.+)/.exec(firing.sessionTarget ?? "")?.[1];
  return (
    turn.sessionKey === firing.finish?.sessionKey ||
    (namedSession !== undefined && `:${turn.sessionKey}`.endsWith(`:${namedSession}`))
  );
}

/** A main-session job only wakes its agent, and nothing but the time joins it to the turn that follows. */
function wakes(firing: Facts, turn: Facts): boolean {
  if (turn.jobId !== undefined || firing.sessionTarget !== "main" || firing.finish?.status === "skipped") return false;
  if (firing.agentId !== undefined && turn.agentId !== undefined && firing.agentId !== turn.agentId) return false;
  return turn.trigger === undefined ? turn.sessionKey?.endsWith(":main") === true : turn.trigger === "heartbeat";
}
