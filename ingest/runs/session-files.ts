import { derivedId } from "../ids.ts";
import type { Facts } from "./facts.ts";

/*
 * A session's files are its transcript and its trajectory (OpenClaw's debugging record). A turn that is imported from
 * them has no run id from OpenClaw. So if another source reports the same turn, the two are stored as different parts.
 * These functions keep such a turn from being counted twice.
 */

const SESSION_FILES = ["transcript", "trajectory"] as const;
export type SessionFile = (typeof SESSION_FILES)[number];

/** The id leaves out the session, so that a turn is the same in every copy and fork of its transcript. */
export const sessionFileRunId = (source: SessionFile, jobId: string, startedAt: number): string =>
  `${source}:${derivedId(jobId, startedAt)}`;

export const sessionFileOf = (runId: string | undefined): SessionFile | undefined =>
  SESSION_FILES.find((source) => runId?.startsWith(`${source}:`));

/** True if one of the run's parts reports the same turn, and comes from a better source. */
export function isSuperseded(turn: Facts, runParts: readonly { facts: Facts }[]): boolean {
  if (turn.sessionFile === undefined) return false;
  return runParts.some(
    ({ facts: { role, sessionFile, sessionId } }) =>
      role === "turn" &&
      (sessionFile === undefined ||
        (sessionFile === "transcript" && turn.sessionFile === "trajectory" && sessionId === turn.sessionId)),
  );
}
