import { basename } from "node:path";
import { nameOf } from "@/contract/fields.ts";
import type { SessionFile } from "../../runs/session-files.ts";
import type { HistoryFile } from "../files.ts";
import { linesOf, openContent } from "../lines.ts";
import type { HistoryRecord } from "../records.ts";
import { idOf } from "../values.ts";
import { JOB_TAG_START, type JobTurn, JobTurnFinder, type KnownJobs } from "./job-turns.ts";
import { type Message, messageOfLine } from "./messages.ts";
import { TrajectoryReader } from "./trajectory.ts";

export type SessionRecord =
  | { kind: "turn"; turn: JobTurn; source: SessionFile; agentId: string | undefined }
  | Extract<HistoryRecord, { kind: "problem" }>;

export const sessionIdOf = ({ name }: HistoryFile): string => basename(name).replace(/(\.trajectory)?\.jsonl.*/, "");

/** A trajectory is OpenClaw's debugging record of a session, which it writes beside the transcript. */
export const isTrajectory = ({ name }: HistoryFile): boolean => basename(name).includes(".trajectory.");

/** Searches the file's text without parsing it. Most sessions are chats, and are not read any further. */
export async function mayHoldJobTurns(file: HistoryFile, { runs }: KnownJobs): Promise<boolean> {
  if (runs.hasSession(sessionIdOf(file))) return true;
  try {
    for await (const lines of linesOf(await openContent(file.path, () => undefined)))
      if (lines.some(({ text }) => text.includes(JOB_TAG_START))) return true;
    return false;
  } catch {
    // The file is then read again, so that the problem is reported.
    return true;
  }
}

/** Yields the turns of jobs in a transcript or a trajectory, and the lines that could not be read. */
export async function* sessionRecordsOf(
  file: HistoryFile,
  records: AsyncIterable<HistoryRecord>,
  known: KnownJobs,
): AsyncGenerator<SessionRecord> {
  const [finder, trajectory] = [new JobTurnFinder(known), new TrajectoryReader()];
  const agentId = nameOf(/(?:^|[/\\])agents[/\\]([^/\\]+)[/\\]sessions[/\\]/.exec(file.path)?.[1]);
  let sessionId = sessionIdOf(file);
  let source: SessionFile = "transcript";
  const recordOf = (turn: JobTurn | undefined): SessionRecord[] =>
    turn ? [{ kind: "turn", turn, source, agentId }] : [];
  const completedBy = (messages: readonly Message[], line?: number): SessionRecord[] =>
    messages.flatMap((message) => recordOf(finder.read(message, sessionId, line)));

  for await (const record of records) {
    if (record.kind === "problem") yield* [record, ...recordOf(finder.skipLine())];
    if (record.kind !== "session") continue;
    const { fields, line } = record;
    const writtenId = idOf(fields.type === "session" ? fields.id : fields.sessionId);
    if (writtenId !== undefined && !known.runs.hasSession(sessionId)) sessionId = writtenId;
    if (fields.traceSchema !== undefined) source = "trajectory";
    const read = fields.traceSchema === undefined ? messageOfLine(fields) : trajectory.read(fields);
    if (typeof read === "string") yield* [{ kind: "problem", line, reason: read }, ...recordOf(finder.skipLine())];
    else if (read !== undefined) yield* completedBy([read].flat(), line);
  }
  yield* completedBy(trajectory.end());
  yield* recordOf(finder.end());
}
