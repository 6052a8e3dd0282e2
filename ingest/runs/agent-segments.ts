import type { Span } from "@/db/columns.ts";
import { type Boundary, differingSpans, Segments } from "./segments.ts";

/*
 * Keeps apart the runs of agents that share a session id. A segment is the stretch of a session's timeline that belongs
 * to one run, and a boundary is an event that starts or ends a run. An agent's events follow its own starts and ends,
 * and those that name no agent. Run ids are derived from segment names, so a name includes the agent only where two
 * agents would otherwise get the same one.
 */

export interface SessionEvent {
  id: string;
  ts: number;
  agent: string | null;
}

export type AgentBoundary = Boundary & SessionEvent;

/** This stands for any agent that has no start or end of its own. An agent's id is never empty. */
const OTHER_AGENT = "";

export class AgentSegments {
  readonly #boundaries: readonly AgentBoundary[];
  readonly #after: number | undefined;
  readonly #all: Segments;
  readonly #byAgent = new Map<string, Segments>();
  /**
   * For each time, the alphabetically first agent with a start, and with an end. That agent gets the segment name that
   * has no agent in it.
   */
  readonly #firstToStart = new Map<number, string>();
  readonly #firstToEnd = new Map<number, string>();
  readonly #endIds = new Set<string>();

  constructor(boundaries: readonly AgentBoundary[], after: number | undefined) {
    this.#boundaries = boundaries;
    this.#after = after;
    this.#all = new Segments(boundaries, after);
    for (const { id, ts, isStart, agent } of boundaries) {
      const first = isStart ? this.#firstToStart : this.#firstToEnd;
      if (agent !== null && agent <= (first.get(ts) ?? agent)) first.set(ts, agent);
      if (!isStart) this.#endIds.add(id);
    }
  }

  nameFor(event: SessionEvent): string {
    const { id, ts, agent } = event;
    const shared = this.#all.segmentOf(event);
    if (agent === null) return shared.name;
    const isFirst = (first: string | undefined): boolean => (first ?? agent) === agent;
    const own = this.#segmentsOf(agent).segmentOf(event);
    if (own.startedAt !== undefined)
      return isFirst(this.#firstToStart.get(own.startedAt)) ? own.name : `${own.name} by ${agent}`;
    const isOwn = shared.startedAt === undefined && (!this.#endIds.has(id) || isFirst(this.#firstToEnd.get(ts)));
    return isOwn ? shared.name : `${shared.name} beside ${agent}`;
  }

  /** Returns the time spans in which some events belong to a different segment than they did in `before`. */
  differencesFrom(before: AgentSegments): Span[] {
    const agents = [...new Set([null, OTHER_AGENT, ...this.#boundaries.map(({ agent }) => agent)])];
    return differingSpans(this.#boundaries, (ts) =>
      agents.some((agent) => this.nameFor({ id: "", ts, agent }) !== before.nameFor({ id: "", ts, agent })),
    );
  }

  #segmentsOf(agent: string): Segments {
    let segments = this.#byAgent.get(agent);
    if (segments === undefined) {
      const own = this.#boundaries.filter((boundary) => (boundary.agent ?? agent) === agent);
      segments = own.length === this.#boundaries.length ? this.#all : new Segments(own, this.#after);
      this.#byAgent.set(agent, segments);
    }
    return segments;
  }
}
