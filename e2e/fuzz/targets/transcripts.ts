import { finished, job, lines, pretty, prompt, reply, toolUse, transcript } from "@/ingest/testing/history-files.ts";
import { damagedLines, encoded } from "../mutate.ts";
import { check, importOf } from "../oracles.ts";
import { markerOf, timeOf } from "../samples.ts";

const CALL = { provider: "anthropic", model: "large", usage: { input: 60, output: 10, cost: { total: 0.01 } } };
const RESULT = { isError: true, details: { exitCode: 1, durationMs: 5, status: "failed", error: "No such file" } };
const PROMPT = "[cron:a Nightly report] Write the report";

const messagesOf = (index) => [
  prompt(timeOf(index) + 1000, PROMPT),
  ...toolUse(timeOf(index) + 2000, "read", { path: markerOf(index) }, RESULT, CALL),
  reply(timeOf(index) + 4000, "Done.", CALL),
];

const transcriptLinesOf = (index) =>
  transcript("s", messagesOf(index))
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));

/** A trajectory is a second file of OpenClaw's that repeats part of a session's transcript. It is not ATIF. */
function trajectoryLinesOf(index) {
  const messagesSnapshot = messagesOf(index).map(([timestamp, role, fields]) => ({ role, timestamp, ...fields }));
  const toolLines = [
    [2000, "tool.call", { toolCallId: "c1", name: "read", arguments: { path: markerOf(index) } }],
    [3000, "tool.result", { toolCallId: "c1", name: "read", success: false, output: "No", result: { exitCode: 1 } }],
  ];
  return [
    [900, "session.started", { trigger: "cron" }],
    [950, "prompt.submitted", { prompt: PROMPT }],
    ...(index % 2 === 0 ? [] : toolLines),
    [4100, "model.completed", { messagesSnapshot, usage: CALL.usage }],
    [4200, "trace.artifacts", { toolMetas: [{ toolName: "read" }], lastToolError: { toolName: "read", error: "No" } }],
  ].map(([offset, type, data]) => ({
    traceSchema: "openclaw-trajectory",
    type,
    ts: new Date(timeOf(index) + offset).toISOString(),
    sessionId: "s",
    data,
  }));
}

/** Checks that each turn whose lines are all intact is imported, or that one of its lines is reported as skipped. */
export async function transcripts(random, folder) {
  const isTrajectory = random.oneIn(3);
  const turns = random.list(2, 5, isTrajectory ? trajectoryLinesOf : transcriptLinesOf);
  const turnOfLine = turns.flatMap((own, index) => own.map(() => index));
  const { bytes, intact } = damagedLines(random, turns.flat());
  const runs = turns.map((_, index) => finished("a", timeOf(index), { sessionId: "s" }));
  const result = await importOf(folder, {
    "cron/jobs.json": pretty({ version: 1, jobs: [job("a")] }),
    "cron/runs/a.jsonl": isTrajectory || random.oneIn(2) ? lines(runs) : "",
    [`agents/main/sessions/s${isTrajectory ? ".trajectory" : ""}.jsonl`]: encoded(random, bytes),
  });
  for (const [turn, own] of turns.entries()) {
    const intactLines = intact.filter(({ index }) => turnOfLine[index] === turn);
    if (intactLines.length < own.length || result.has(markerOf(turn))) continue;
    const isReported = intactLines.some(({ line }) => result.reportsLine(line));
    check(
      isReported,
      `Silent loss: intact turn ${turn} of a ${isTrajectory ? "trajectory" : "transcript"}`,
      result.report,
    );
  }
  return result.events;
}
