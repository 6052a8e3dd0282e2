import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import manifest from "../package.json" with { type: "json" };
import { startGateway } from "./testing/gateway.ts";
import { KEY, startReceiver } from "./testing/receiver.ts";
import { PLUGIN_VERSION } from "./version.ts";

const ctx = { runId: "run", sessionKey: "agent:main:main", trigger: "user" };

async function setUp(config = {}, options = {}) {
  const receiver = await startReceiver();
  const gateway = await startGateway({ config: { url: receiver.url, ...config }, ...options });
  const sent = async (type) => {
    await gateway.stop();
    return receiver.events.filter(({ eventType }) => type === undefined || eventType === type);
  };
  return { receiver, gateway, sent };
}

function chat(gateway) {
  gateway.fire("llm_input", { prompt: "the private question" }, ctx);
  gateway.fire(
    "after_tool_call",
    { toolName: "read", toolCallId: "1", params: { id: "CUST-7" }, result: { content: "the private file" } },
    ctx,
  );
  gateway.fire("llm_output", { assistantTexts: ["the private answer"] }, ctx);
}

test("the version in the code matches package.json", () => {
  expect(PLUGIN_VERSION).toBe(manifest.version);
});

test.each(["2026.9.6", "2026.6.35", "2026.3.24"])(
  "on %s no handler throws or returns a value, for any input",
  async (version) => {
    const { gateway } = await setUp({}, { version });
    const hostile = new Proxy({}, { get: () => JSON.parse("{") });
    const cycle = { runId: "run", toolCallId: "1", big: 1n };
    cycle.params = cycle;
    const fields = fc.dictionary(
      fc.constantFrom("runId", "params", "result", "job", "jobId", "messages", "data", "message", "usage"),
      fc.anything(),
    );
    const value = fc.oneof(fc.anything(), fields, fc.constantFrom(hostile, cycle));
    fc.assert(
      fc.property(fc.constantFrom(...gateway.handlers), value, value, ({ handler }, event, context) => {
        expect(handler(event, context)).toBeUndefined();
      }),
      { seed: 11, numRuns: 1500 },
    );
  },
);

test("registers no cron or model call hooks on 2026.3, and no before_agent_start on 2026.9", async () => {
  const hooksOn = async (version) => (await setUp({}, { version })).gateway.handlers.map(({ hook }) => hook);
  expect((await hooksOn("2026.3.24")).filter((hook) => /^(cron|model_call)_/.test(hook))).toEqual([]);
  expect(await hooksOn("2026.9.6")).not.toContain("before_agent_start");
});

test.each([
  ["2026.7.35", "before_agent_start", 1],
  ["2026.8.2", "cron_reconciled", 8],
])("on %s the plugin registers %s, and reports %i run slots", async (version, hook, runSlots) => {
  const { gateway, receiver } = await setUp({}, { version });
  const hooks = gateway.handlers.map((handler) => handler.hook);
  expect(hooks.filter((name) => ["before_agent_start", "cron_reconciled"].includes(name))).toEqual([hook]);
  gateway.fire("gateway_start");
  await vi.waitFor(() => expect(receiver.events.at(-1)).toMatchObject({ runSlots }), 5000);
});

test("prompts, replies and tool results are not sent unless they are switched on", async () => {
  const quiet = await setUp();
  chat(quiet.gateway);
  expect(JSON.stringify(await quiet.sent())).not.toContain("private");

  const open = await setUp({ includePrompts: true, includeToolResults: true });
  chat(open.gateway);
  expect(JSON.stringify(await open.sent()).match(/private \w+/g)).toEqual([
    "private question",
    "private file",
    "private answer",
  ]);
});

test("a job's prompt can be omitted, even where the scheduler repeats it as the summary", async () => {
  const job = {
    id: "job",
    name: "Reminder",
    payload: { kind: "systemEvent", text: "private" },
    delivery: { to: "https://hooks.example/private" },
  };
  const { gateway, sent } = await setUp({ includeJobPrompts: false }, { jobs: [job] });
  gateway.fire("cron_changed", {
    action: "finished",
    jobId: "job",
    job,
    runAtMs: Date.now(),
    status: "ok",
    summary: "private",
  });
  const events = await sent();
  expect(events.map(({ eventType }) => eventType)).toEqual(expect.arrayContaining(["job_changed", "cron_finished"]));
  expect(JSON.stringify(events)).not.toContain("private");
});

test("events are redacted before they are written to the spool", async () => {
  const { gateway, receiver } = await setUp({ redactPatterns: ["CUST-\\d+"] });
  receiver.rejectWith = () => 503;
  chat(gateway);
  gateway.fire(
    "after_tool_call",
    { toolName: "exec", params: { command: `cat ${KEY}` }, error: "no user a@example.com" },
    ctx,
  );
  await gateway.stop();
  const spool = join(gateway.stateDirectory, "tidewatch", "spool");
  const written = readdirSync(spool)
    .map((name) => readFileSync(join(spool, name), "utf8"))
    .join();
  expect(written).toContain("no user [email]");
  expect(written).not.toMatch(new RegExp(`CUST-7|${KEY}`));
});

test.each([
  [{ url: undefined }, '"url" and "key" are not set'],
  [{ url: "tidewatch.example" }, '"url" is not an http(s) URL'],
  [{ redactPatterns: ["ok", "("] }, '"redactPatterns[1]" is not a valid regular expression'],
])("with the config %j the plugin logs the reason and registers nothing", async (config, reason) => {
  const { gateway } = await setUp(config);
  expect(gateway.logs[0]).toContain(reason);
  expect(gateway.handlers).toEqual([]);
});

test("the heartbeat reports versions, open runs and hook counts", async () => {
  const { gateway, receiver } = await setUp({}, { hasAccess: false });
  gateway.fire("before_tool_call", { toolName: "exec", toolCallId: "1" }, ctx);
  gateway.fire("gateway_start");
  await vi.waitFor(() => expect(receiver.events.at(-1)?.eventType).toBe("heartbeat"), 5000);
  expect(receiver.events.at(-1)).toMatchObject({
    pluginVersion: PLUGIN_VERSION,
    openclawVersion: "2026.9.6",
    timeZone: expect.any(String),
    memory: { heapLimitBytes: expect.any(Number) },
    diskFreeBytes: expect.any(Number),
    openRuns: [{ runId: "run" }],
    spool: { events: expect.any(Number) },
    hooks: { before_tool_call: 1, after_tool_call: 0 },
    conversationAccess: "missing",
    diagnostics: true,
  });
});

test("reloading the plugin keeps the boot id, but a gateway stop and start in one process changes it", async () => {
  const { gateway, receiver, sent } = await setUp();
  gateway.fire("gateway_start");
  gateway.fire("gateway_stop", { reason: "plugin replacement" });
  await gateway.reload({ url: receiver.url });
  gateway.fire("gateway_start");
  gateway.fire("gateway_stop", { reason: "gateway restarting" });
  gateway.fire("gateway_start");
  const events = (await sent()).filter(({ eventType }) => eventType.startsWith("gateway_"));
  expect(events.map(({ eventType, bootId }) => [eventType, bootId === events[0].bootId])).toEqual([
    ["gateway_start", true],
    ["gateway_stop", true],
    ["gateway_start", false],
  ]);
});

test("a compaction belongs to the turn that is running in its session", async () => {
  const { gateway, sent } = await setUp();
  gateway.fire("llm_input", {}, ctx);
  gateway.fire("before_compaction", { messageCount: 12 }, { sessionKey: ctx.sessionKey });
  gateway.fire("after_compaction", { messageCount: 5 }, { sessionKey: ctx.sessionKey });
  const [started, finished] = await sent("compaction");
  expect(finished).toMatchObject({
    runId: "run",
    phase: "finished",
    startedAtMs: started.startedAtMs,
    messageCount: 5,
  });
});

test("a dispatcher call that reaches no tool is reported as its own failure", async () => {
  const { gateway, sent } = await setUp();
  const call = { toolName: "tool_call", toolCallId: "1", params: { id: "nope" } };
  gateway.fire("before_tool_call", call, ctx);
  gateway.fire("before_tool_call:low", call, ctx);
  gateway.fire("after_tool_call", { ...call, error: "Unknown tool id: nope" }, ctx);
  expect(await sent("tool_call")).toMatchObject([
    { toolName: "tool_call", action: "allow", error: "Unknown tool id: nope" },
  ]);
});

test("a trigger script that runs outside a firing does not create a run", async () => {
  const { gateway, sent } = await setUp();
  gateway.fire(
    "before_tool_call",
    { toolName: "exec", toolCallId: "1" },
    { runId: "cron-trigger:job:1", sessionKey: "agent:main:cron:job:trigger" },
  );
  expect(await sent()).toEqual([]);
});

test("a workflow that waits for approval is reported as such, without its resume token", async () => {
  const { gateway, sent } = await setUp();
  for (const status of ["needs_approval", "ok"]) {
    const result = { details: { status, requiresApproval: { resumeToken: "the private token" } } };
    gateway.fire("after_tool_call", { toolName: "lobster", toolCallId: status, params: {}, result }, ctx);
  }
  const calls = await sent("tool_call");
  expect(calls.map(({ needsApproval }) => needsApproval)).toEqual([true, undefined]);
  expect(JSON.stringify(calls)).not.toContain("private");
});
