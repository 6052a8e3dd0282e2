import fc from "fast-check";
import { expect, test } from "vitest";
import { listJobs } from "@/db/queries/jobs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import {
  database,
  finished,
  importTree,
  job,
  lines,
  pretty,
  prompt,
  reply,
  toolUse,
  transcript,
} from "../../testing/history-files.ts";
import { boot, createTestInstance, T0, takeSnapshot } from "../../testing/source.ts";
import { JobTurnFinder } from "./job-turns.ts";
import { LoggedRuns } from "./logged-runs.ts";

const db = await testDatabase();
const HOUR = 3_600_000;
const AT = T0 - 24 * HOUR;
const SESSIONS = "agents/main/sessions";
const store = { "cron/jobs.json": pretty({ version: 1, jobs: [job("a")] }) };
const session = { sessionId: "s", sessionKey: "agent:main:cron:a:run:s" };
const line = finished("a", AT, { ...session, summary: "Done.", usage: { input_tokens: 100, output_tokens: 20 } });
const logged = { ...store, "cron/runs/a.jsonl": lines([line]) };
const usage = (input) => ({ usage: { input, output: 10, cacheRead: 2000, cacheWrite: 0, cost: { total: 0.01 } } });
const failedRead = { isError: true, content: [{ type: "text", text: "no such file" }] };
const turn = (at, tag = "a Nightly report") => [
  prompt(at + 1000, `[cron:${tag}] Write the report`),
  ...toolUse(at + 2000, "read", { path: "report.md" }, failedRead, usage(60)),
  reply(at + 4000, "Done.", usage(40)),
];
const withTranscript = { ...logged, [`${SESSIONS}/s.jsonl`]: transcript("s", turn(AT)) };
const TOTALS = {
  status: "ok",
  toolCount: 1,
  toolErrorCount: 1,
  inputTokens: 100,
  cacheReadTokens: 4000,
  costUsd: 0.02,
};

async function imported(tree, options) {
  const source = await createTestInstance(db);
  const summary = await importTree(db, source.id, tree, options);
  return { source, summary, runs: await source.runs() };
}
const toolsOf = async (source, run) => (await source.steps(run)).filter(({ type }) => type === "tool");

const trajectory = (events) =>
  lines(
    events.map(([offset, type, data]) => ({
      traceSchema: "openclaw-trajectory",
      type,
      ts: new Date(AT + offset).toISOString(),
      sessionId: "s",
      data,
    })),
  );
const opening = [
  [900, "session.started", { trigger: "cron" }],
  [950, "prompt.submitted", { prompt: "[cron:a Nightly report] Write the report" }],
];
const snapshotOf = (messages) => messages.map(([timestamp, role, fields]) => ({ role, timestamp, ...fields }));
const withSnapshot = trajectory([
  ...opening,
  [4100, "model.completed", { messagesSnapshot: snapshotOf([...turn(AT - HOUR), ...turn(AT)]) }],
  [4200, "trace.artifacts", { toolMetas: [{ toolName: "read" }] }],
]);

test.each(
  Object.entries({
    "named by its run": withTranscript,
    deleted: { ...logged, [`${SESSIONS}/s.jsonl.deleted.2026-12-20T01-00-00.000Z`]: transcript("s", turn(AT)) },
    reset: { ...logged, [`${SESSIONS}/s.jsonl.reset.2026-12-20T01-00-00.000Z`]: transcript("s", turn(AT)) },
    "beside a copy and a trajectory": {
      ...withTranscript,
      [`${SESSIONS}/s.checkpoint.1.jsonl`]: transcript("copy", turn(AT).slice(0, 3)),
      [`${SESSIONS}/s.trajectory.jsonl`]: withSnapshot,
    },
    "left only as a trajectory": { ...logged, [`${SESSIONS}/s.trajectory.jsonl`]: withSnapshot },
    "of a line with no session": { ...withTranscript, "cron/runs/a.jsonl": lines([finished("a", AT)]) },
    "with no prompt": { ...logged, [`${SESSIONS}/s.jsonl`]: transcript("s", turn(AT).slice(1)) },
    "with a masked job id": { ...logged, [`${SESSIONS}/s.jsonl`]: transcript("s", turn(AT, "a*** Nightly")) },
    "of a run in SQLite": {
      "state/openclaw.sqlite": database("logs", [job("a")], [line]),
      [`${SESSIONS}/s.jsonl`]: transcript("s", turn(AT)),
    },
    "over 4 MiB": {
      ...logged,
      [`${SESSIONS}/s.jsonl`]: transcript("s", [reply(AT - HOUR, "x".repeat(5 << 20)), ...turn(AT)]),
    },
    "among loose files": { "a.jsonl": lines([line]), "1.jsonl": transcript("s", turn(AT)) },
  }),
)("a transcript %s gives its run's calls, cached tokens and cost", async (_name, tree) => {
  const { source, summary, runs } = await imported(tree);
  expect(summary).toMatchObject({ runs: 1, skipped: [], chats: 0, unread: { count: 0 } });
  expect(runs).toMatchObject([{ ...TOTALS, costSource: "reported", flags: ["suspect"], durationMs: 10_000 }]);
  expect(await toolsOf(source, runs[0])).toMatchObject([{ name: "read", preview: "report.md", note: "no such file" }]);
});

test("transcripts add steps to runs that were imported without them, and a second import changes nothing", async () => {
  const { source } = await imported(logged);
  const summary = await importTree(db, source.id, withTranscript);
  expect(summary).toMatchObject({ runs: 0, files: 3, turns: 1, records: { imported: 1, known: 2, skipped: 0 } });
  expect(await source.runs()).toMatchObject([TOTALS]);
  expect((await importTree(db, source.id, withTranscript)).records).toEqual({ imported: 0, known: 3, skipped: 0 });
  await importTree(db, source.id, { ...logged, [`${SESSIONS}/s.trajectory.jsonl`]: withSnapshot });
  expect(await source.runs()).toMatchObject([TOTALS]);
});

test("a transcript that is imported before its run log joins the run", async () => {
  const { source } = await imported({ [`${SESSIONS}/s.jsonl`]: transcript("s", turn(AT)) });
  await importTree(db, source.id, withTranscript);
  expect(await source.runs()).toMatchObject([{ ...TOTALS, startedAt: AT }]);
});

test.each(["before", "after"])("a run that a crash cut off is one run if imported %s it is seen live", async (when) => {
  const [source, event, seconds] = [await createTestInstance(db), boot("boot"), (AT - T0) / 1000];
  // Before 2026.8, the line that is written after a crash has the time of the reservation, not of the start.
  const crash = finished("a", AT - 12, { durationMs: 60_000, error: "cron: job interrupted by gateway restart" });
  const tree = {
    "state/openclaw.sqlite": database("logs", [job("a")], [crash]),
    [`${SESSIONS}/s.jsonl`]: transcript("s", turn(AT).slice(0, 3)),
  };
  const firing = { jobId: "a", runAtMs: AT };
  const live = [
    event(seconds, "cron_started", firing),
    event(seconds + 1, "turn_start", { runId: "turn", ...firing }),
    event(seconds + 3, "tool_call", { runId: "turn", toolName: "read" }),
    boot("next")(seconds + 60, "cron_finished", { ...crash, ts: AT + 60_000 }),
  ];
  const oneRun = [{ status: "interrupted", cause: "gateway_restart", toolCount: 1 }];
  const steps = [() => source.send(live), () => importTree(db, source.id, tree)];
  for (const step of when === "after" ? steps : steps.toReversed()) {
    await step();
    expect(await source.runs()).toMatchObject(oneRun);
  }
  expect(await importTree(db, source.id, tree)).toMatchObject({ runs: 0, records: { imported: 0 } });
  expect(await source.runs()).toMatchObject([{ ...oneRun[0], startedAt: AT }]);
});

test.each(["before", "after"])("a turn imported %s it is seen live is counted once", async (when) => {
  const [source, event, seconds] = [await createTestInstance(db), boot("boot"), (AT - T0) / 1000];
  const firing = { jobId: "a", runAtMs: AT };
  const live = [
    event(seconds + 1, "turn_start", { runId: "turn", ...firing }),
    event(seconds + 3, "tool_call", { runId: "turn", toolName: "exec" }),
    event(seconds + 4, "attempt_end", { runId: "turn", usage: { input: 7, output: 1 } }),
    event(seconds + 4, "turn_end", { runId: "turn", status: "ok", final: true }),
    event(seconds + 10, "cron_finished", { ...firing, status: "ok", durationMs: 10_000 }),
  ];
  if (when === "after") await source.send(live);
  const { records } = await importTree(db, source.id, withTranscript);
  if (when === "before") await source.send(live);
  expect(records.known).toBe(when === "after" ? 2 : 0);
  expect((await importTree(db, source.id, withTranscript)).records.imported).toBe(0);
  const runs = await source.runs();
  expect(runs).toMatchObject([{ toolCount: 1, toolErrorCount: 0, inputTokens: 7, cacheReadTokens: null }]);
  expect(await source.steps(runs[0])).toMatchObject([{ name: "exec" }]);
});

test("a shared session is cut into its runs, and no chat is stored, even one during a run", async () => {
  const chat = (at) => [
    prompt(at, "PRIVATE"),
    ...toolUse(at + 100, "PRIVATE", { q: "PRIVATE" }),
    reply(at + 1200, "PRIVATE"),
  ];
  const shared = { sessionId: "s", sessionKey: "agent:main:main" };
  const { source, summary, runs } = await imported({
    ...store,
    "cron/runs/a.jsonl": lines([AT, AT + HOUR, AT + 2 * HOUR].map((at) => finished("a", at, shared))),
    [`${SESSIONS}/s.jsonl`]: transcript("s", [
      ...chat(AT - HOUR),
      ...turn(AT),
      ...chat(AT + 5000),
      ...turn(AT + HOUR),
      ...chat(AT + 2 * HOUR),
    ]),
    [`${SESSIONS}/chat.jsonl`]: `${transcript("chat", chat(AT))}{"PRIVATE`,
    [`${SESSIONS}/pasted.jsonl`]: transcript("pasted", [...chat(AT), ...turn(AT + HOUR, "PRIVATE PRIVATE")]),
  });
  expect(runs).toMatchObject([TOTALS, TOTALS, { toolCount: null }]);
  expect(summary).toMatchObject({ files: 3, chats: 2, turns: 2, skipped: [] });
  expect(JSON.stringify(await takeSnapshot(db, source.id))).not.toContain("PRIVATE");
});

test("an attempt that starts after the scheduler gave up belongs to the run that timed out", async () => {
  const { runs } = await imported({
    "cron/runs/a.jsonl": lines([finished("a", AT, { error: "cron: job execution timed out" })]),
    [`${SESSIONS}/s.jsonl`]: transcript("s", [...turn(AT).slice(0, 3), ...turn(AT + 30_000), ...turn(AT + HOUR)]),
  });
  expect(runs).toMatchObject([{ status: "timed_out", toolCount: 2, durationMs: 10_000 }, TOTALS]);
});

test("a transcript that lacks its run is named, and a torn line costs only that line", async () => {
  const { summary, runs } = await imported({
    ...logged,
    [`${SESSIONS}/s.jsonl`]: "",
    [`${SESSIONS}/s.jsonl.reset.1`]: `${transcript("s", turn(AT))}{"type":"mess`,
  });
  expect(runs).toMatchObject([TOTALS]);
  expect(summary).toMatchObject({
    files: 3,
    unread: { items: [{ file: `${SESSIONS}/s.jsonl` }] },
    skipped: [{ file: `${SESSIONS}/s.jsonl.reset.1`, lines: [6] }],
  });
});

test("a transcript with no run line is a run, and names its removed job", async () => {
  const rateLimited = (at) => reply(at, "", { stopReason: "error", errorMessage: "429 rate limit exceeded" });
  const { source, summary, runs } = await imported({
    ...store,
    [`${SESSIONS}/1.jsonl`]: transcript("1", turn(AT, "gone Report [daily]")),
    [`${SESSIONS}/2.jsonl`]: transcript(
      "2",
      [0, 3000].flatMap((wait) => [prompt(AT + HOUR + wait, "[cron:a a] Go"), rateLimited(AT + HOUR + wait + 500)]),
    ),
    [`${SESSIONS}/3.jsonl`]: transcript("3", turn(AT + 2 * HOUR).slice(0, 2)),
    [`${SESSIONS}/4.jsonl`]: transcript("4", turn(T0 - 60_000).slice(0, 2)),
  });
  expect(runs).toMatchObject([
    { ...TOTALS, kind: "cron", jobName: "Report [daily]", summary: "Done.", agentId: "main", durationMs: 3000 },
    { status: "failed", cause: "rate_limit", toolCount: 0 },
    { status: "interrupted", toolCount: 1 },
  ]);
  expect(summary.skipped).toMatchObject([{ file: `${SESSIONS}/4.jsonl`, reason: "The run may still be in progress." }]);
  const { items } = await listJobs(db, { instance: [source.id], limit: 10 }, 0);
  expect(items.filter(({ removed }) => removed).map(({ sourceId }) => sourceId)).toEqual(["gone"]);
});

test("a run that is logged as ok, and ends in a model's error, stays ok and is suspect", async () => {
  const failure = reply(AT + 500, "", { stopReason: "error", errorMessage: "429 Too Many Requests" });
  const file = { [`${SESSIONS}/s.jsonl`]: transcript("s", [prompt(AT, "[cron:a a] Go"), failure]) };
  const { source, runs } = await imported(file);
  expect(runs).toMatchObject([{ status: "failed" }]);
  await importTree(db, source.id, { ...file, "cron/runs/a.jsonl": lines([finished("a", AT, session)]) });
  expect(await source.runs()).toMatchObject([
    { status: "ok", flags: ["suspect"], evidence: { suspect: expect.stringContaining("429 Too Many Requests") } },
  ]);
});

test("errors, blocks, fallbacks and follow-up prompts are read as the plugin reports them", async () => {
  const { source, runs } = await imported({
    ...logged,
    [`${SESSIONS}/s.jsonl`]: transcript("s", [
      prompt(AT, "[cron:a a] Go"),
      reply(AT + 100, "", { provider: "p", model: "big", stopReason: "error", errorMessage: "503 overloaded" }),
      prompt(AT + 200, "[cron:a a] Go"),
      ...toolUse(
        AT + 1000,
        "exec",
        {},
        { details: { status: "completed", exitCode: 2 } },
        { provider: "p", model: "small" },
      ),
      ...toolUse(AT + 2000, "fetch", {}, { details: { status: "error", error: "404\nThe whole page" } }),
      prompt(AT + 3500, "A subagent has finished."),
      ...toolUse(AT + 4000, "exec", {}, { details: { status: "error", error: "exec denied: allowlist miss" } }),
      ...toolUse(AT + 5000, "write", {}),
      reply(AT + 7000, "Done."),
      reply(AT + 8000, "Done.", { provider: "openclaw", model: "delivery-mirror" }),
    ]),
  });
  expect(runs).toMatchObject([{ status: "ok", model: "small", toolCount: 4, toolErrorCount: 2, blockCount: 1 }]);
  expect(runs[0].flags).toContain("fallback_model");
  expect(await toolsOf(source, runs[0])).toMatchObject([
    { outcome: "error", exitCode: 2 },
    { outcome: "error", note: "404" },
    { outcome: "blocked" },
    { outcome: "ok", durationMs: 1000 },
  ]);
});

test.each(
  Object.entries({
    "a list of tools": [
      [4000, "model.completed", { truncated: true }],
      [
        4100,
        "trace.artifacts",
        {
          usage: { input: 100, cacheRead: 4000 },
          toolMetas: [
            { toolName: "read", meta: "a" },
            { toolName: "read", meta: "b" },
          ],
          lastToolError: { toolName: "read", meta: "a", error: "no such file" },
        },
      ],
    ],
    "a line for each call": [
      ...[false, true].flatMap((success, n) => [
        [1000 + n, "tool.call", { toolCallId: `c${n}`, name: "read", arguments: {} }],
        [2000 + n, "tool.result", { toolCallId: `c${n}`, name: "read", success }],
      ]),
      [4000, "model.completed", { usage: { input: 100, cacheRead: 4000 } }],
    ],
  }),
)("a trajectory with %s and no messages gives the run's calls", async (_name, events) => {
  const { runs } = await imported({
    ...logged,
    [`${SESSIONS}/s.trajectory.jsonl`]: trajectory([...opening, ...events]),
  });
  expect(runs).toMatchObject([{ toolCount: 2, toolErrorCount: 1, cacheReadTokens: 4000 }]);
});

test("a transcript is redacted, and its prompts, replies and results are stored only if the plugin sends them", async () => {
  const secrets = `sk-ant-${"a1B2".repeat(8)} ACME-4711 from-the-env`;
  const storedWith = async (config) => {
    const { source } = await imported({
      ...logged,
      "openclaw.json": pretty({
        plugins: { entries: { tidewatch: { config: { redactPatterns: ["ACME-\\d+"], ...config } } } },
      }),
      "cron/jobs.json": pretty({ version: 1, jobs: [job("a", { payload: { env: { PIN: "from-the-env" } } })] }),
      [`${SESSIONS}/s.jsonl`]: transcript("s", [
        prompt(AT, `[cron:a a] PROMPT ${secrets}`),
        ...toolUse(AT + 1000, "exec", { command: `ARGUMENT ${secrets}` }, { content: `RESULT ${secrets}` }),
        ...toolUse(AT + 2000, "exec", {}, { isError: true, content: `FAILURE ${secrets}` }),
        reply(AT + 4000, `REPLY ${secrets}`),
      ]),
    });
    const stored = JSON.stringify((await takeSnapshot(db, source.id)).events);
    expect(stored).not.toMatch(/a1B2|ACME-4711|from-the-env/);
    return ["PROMPT", "ARGUMENT", "RESULT", "FAILURE", "REPLY"].filter((word) => stored.includes(word));
  };
  expect(await storedWith({})).toEqual(["ARGUMENT", "FAILURE"]);
  expect(await storedWith({ includePrompts: true, includeToolResults: true })).toHaveLength(5);
});

test("in any mix of chats and runs, each run gets exactly its own messages", () => {
  const segments = fc.array(fc.record({ owner: fc.constantFrom("chat", "logged", "unlogged"), calls: fc.nat(3) }));
  fc.assert(
    fc.property(segments, (all) => {
      const runs = new LoggedRuns();
      const messages = all.flatMap(({ owner, calls }, n) => {
        const at = AT + n * 60_000;
        // Each line is written late, so that its time span covers the chats after it.
        if (owner === "logged")
          runs.add({ jobId: `j${n}`, runAtMs: at, ts: at + HOUR, sessionId: "s", sessionKey: "agent:main:main" });
        return [
          { kind: "prompt", at, text: owner === "chat" ? "Hello" : `[cron:j${n} Name] Go` },
          ...Array.from({ length: calls }, () => ({ kind: "model", at: at + 1, text: `j${n}`, requests: [] })),
        ];
      });
      const finder = new JobTurnFinder({ runs, definedIds: new Set(all.map((_, n) => `j${n}`)) });
      const turns = [...messages.map((message) => finder.read(message, "s")), finder.end()].filter(Boolean);
      expect(
        turns.map(({ jobId, logged, messages }) => [jobId, Boolean(logged), messages.map(({ text }) => text)]),
      ).toEqual(
        all.flatMap(({ owner, calls }, n) =>
          owner === "chat" ? [] : [[`j${n}`, owner === "logged", Array(calls).fill(`j${n}`)]],
        ),
      );
    }),
    { seed: 1 },
  );
});
