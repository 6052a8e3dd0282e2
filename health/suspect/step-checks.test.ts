import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { MAX_WINDOW_RUNS } from "../history/windows.ts";
import { Simulation, YEARLY } from "../testing/simulation.ts";

const db = await testDatabase();

const ok = (toolName, args) => ({ toolName, args });
const failed = (toolName, args, error = "connection refused") => ({ toolName, args, error });
const USUAL = [ok("read"), ok("exec"), ok("message")];
const SILENT = { summary: "NO_REPLY" };
const prompt = (message, model) => ({ payload: { kind: "agentTurn", message, model } });

/** Gives each case a job of its own, and expects the check on the job's last run. */
async function expectChecks(cases, goodRuns = 0) {
  const gateway = await Simulation.start(db);
  for (const [name, , ...runs] of cases) {
    gateway.define(name);
    for (let n = 0; n < goodRuns; n++) gateway.record(name, { calls: USUAL, summary: "Sent." });
    for (const run of runs) gateway.record(name, { summary: "Sent.", ...run });
  }
  await gateway.advance();
  const last = new Map((await gateway.runs({ limit: 500 })).map((run) => [run.jobName, run]));
  expect(cases.map(([name]) => [name, last.get(name).suspectCheck])).toEqual(cases.map((row) => row.slice(0, 2)));
  return (name) => last.get(name).evidence.suspect;
}

test("a silent reply is suspect after a failure that mattered, or with no output", async () => {
  const after = (...calls) => ({ ...SILENT, calls: [ok("read"), ...calls] });
  const tokens = (input, output, summary = "NO_REPLY") => ({ summary, calls: [], usage: { input, output } });
  const evidenceOf = await expectChecks([
    ["failed", "silent_after_failure", after(failed("exec", { command: "./sync.sh" }))],
    ["only read on", "silent_after_failure", after(failed("exec"), ok("read"))],
    ["unsent", "silent_after_failure", after(failed("message"), ok("write"))],
    ["blocked", "silent_after_failure", after({ toolName: "exec", action: "block", reason: "denied" })],
    ["retried", null, after(failed("exec"), ok("exec"))],
    ["another way", null, after(failed("web_fetch"), ok("exec"))],
    ["one source down", null, after(ok("web_fetch"), failed("web_fetch"))],
    ["sent first", null, after(ok("message"), failed("edit"))],
    ["no match", null, after({ args: { command: 'cat log | grep "a|b"' }, exitCode: 1 })],
    ["grep, then a failure", "silent_after_failure", after({ args: { command: "grep a b && ./send" }, exitCode: 1 })],
    ["no notes", null, { ...SILENT, calls: [ok("exec"), failed("read", { path: "memory/today.md" }, "ENOENT")] }],
    ["spoke", null, { calls: [ok("read"), failed("exec")] }],
    ["no output", "no_output", tokens(900, 0)],
    ["no usage", null, tokens(0, 0)],
    ["usage stopped", "no_output", tokens(900, 40, "Sent."), tokens(0, 0)],
    ["never counts", null, tokens(900, 0, "Sent."), tokens(900, 0)],
    ["every call", "all_calls_failed", { calls: [failed("read", {}, "no such file")] }],
    ["approval", "needs_approval", { calls: [{ toolName: "lobster", needsApproval: true }] }],
    [
      "result",
      "needs_approval",
      { calls: [{ toolName: "lobster", result: [{ text: '{"status": "needs_approval"}' }] }] },
    ],
    ["resumed", null, { calls: [{ toolName: "lobster", needsApproval: true }, ok("lobster")] }],
  ]);
  expect(evidenceOf("failed")).toBe("It said nothing after exec (./sync.sh) failed: “connection refused”");
  expect(evidenceOf("every call")).toBe("Its only tool call failed. The call to read ended with “no such file”");
});

test("a tool that nearly all good runs rely on must be there, and must end in success", async () => {
  const unsent = { calls: [ok("read"), ok("exec")] };
  const evidenceOf = await expectChecks(
    [
      ["missing", "usual_tool_missing", unsent],
      ["still missing", "usual_tool_missing", ...Array(12).fill(unsent)],
      ["only sometimes needed", null, unsent, { calls: USUAL }, unsent],
      ["failed", "usual_tool_failed", { calls: [...USUAL, failed("exec", { command: "git push" })] }],
      ["recovered", null, { calls: [failed("exec"), ...USUAL] }],
      ["another tool failed", null, { calls: [...USUAL, failed("web_search")] }],
      ["skipped reading", null, { calls: [ok("exec"), ok("message")] }],
      ["equivalent", null, { calls: [ok("bash"), ok("message")] }],
      ["none", "no_tool_calls", { calls: [] }],
      ["unknown", null, { calls: null }],
    ],
    10,
  );
  expect(evidenceOf("missing")).toBe("It did not call message, which 10 of its job’s last 10 good runs did.");
});

test("a new prompt starts a new baseline, and a new model does not", async () => {
  const gateway = await Simulation.start(db);
  for (const [name, edit] of [
    ["prompt", prompt("Only log it", "a")],
    ["model", prompt("Send it", "b")],
  ]) {
    gateway.define(name, YEARLY, prompt("Send it", "a"));
    for (let n = 0; n < 10; n++) gateway.record(name, { calls: USUAL });
    gateway.define(name, YEARLY, edit).record(name, { calls: [ok("exec")] });
  }
  await gateway.advance();
  expect(await gateway.runs({ flag: "suspect" })).toMatchObject([{ jobName: "model" }]);
});

test("a job that is converted to a command is not suspect for calling no tool", async () => {
  const gateway = await Simulation.start(db);
  gateway.define("sync", YEARLY, prompt("Send it", "a"));
  for (let n = 0; n < 10; n++) gateway.record("sync", { calls: USUAL });
  const definition = { name: "sync", enabled: true, schedule: YEARLY, payload: { kind: "command", argv: ["lobster"] } };
  gateway.emit("job_changed", { jobId: "sync", digest: "converted", definition });
  await gateway.run("sync", { calls: [] });
  expect(await gateway.runs({ flag: "suspect" })).toEqual([]);
});

test("a subagent that fails or never ends makes its finished parent suspect, unless a later one succeeds", async () => {
  const gateway = await Simulation.start(db);
  const endChild = (runId, status, error) => gateway.emit("turn_end", { runId, status, error, final: true });
  for (const name of ["failed", "lost", "retried", "fine"]) {
    const firing = { jobId: name, runAtMs: gateway.now };
    const end = gateway.define(name).begin(name);
    const spawn = (runId) => {
      gateway.now += 1000;
      gateway.emit("subagent_spawned", { ...firing, childRunId: runId, label: "research" });
      gateway.emit("turn_start", { runId });
    };
    if (name === "retried") {
      spawn("first try");
      endChild("first try", "failed");
    }
    spawn(name);
    end({ summary: "Research started." });
  }
  await gateway.advance(1);
  expect(await gateway.runs({ flag: "suspect" })).toEqual([]);
  endChild("failed", "failed", "429 Too Many Requests");
  for (const name of ["retried", "fine"]) endChild(name, "ok");
  await gateway.advance(11);
  expect(await gateway.runs({ flag: "suspect" })).toMatchObject([
    { jobName: "failed", evidence: { suspect: "Its subagent research failed: “429 Too Many Requests”" } },
    { jobName: "lost", suspectCheck: "subagent_unfinished" },
  ]);
});

test("a review writes a run again only if it finds something", async () => {
  const gateway = (await Simulation.start(db)).define("written");
  gateway.record("written", { calls: USUAL, summary: "Sent." });
  gateway.record("written", { ...SILENT, calls: [ok("read"), failed("exec")] });
  await gateway.advance();
  const ids = (await gateway.runs()).map(({ id }) => id);
  // A row's `xmin` is the transaction that last wrote it.
  const rows = await db.$client`
    select r.review = '{}' as "isClean", r.xmin = p.xmin as "isWrittenOnce"
    from runs r join run_parts p using (instance_id, id) where r.id in ${db.$client(ids)} order by 1`;
  expect([...rows]).toEqual([
    { isClean: false, isWrittenOnce: false },
    { isClean: true, isWrittenOnce: true },
  ]);
});

test("every run is reviewed, however many arrive at once and however old the changed run is", async () => {
  const gateway = (await Simulation.start(db)).define("many");
  for (let n = 0; n < MAX_WINDOW_RUNS + 100; n++) {
    const finish = { jobId: "many", runAtMs: gateway.now, status: "ok", durationMs: 1000, summary: "NO_REPLY" };
    gateway.now += 2000;
    gateway.emit("cron_finished", { ...finish, usage: { input: 900, output: n % 540 === 5 ? 0 : 9 } });
  }
  await gateway.advance(1);
  const flagged = await gateway.runs({ flag: "suspect" });
  expect(flagged.map(({ suspectCheck }) => suspectCheck)).toEqual(["no_output", "no_output", "no_output"]);
  await db.$client`update runs set review = '{}' where id = ${flagged[0].id}`;
  await db.$client`insert into pending_reviews select instance_id, id from runs where id = ${flagged[0].id}`;
  await gateway.check();
  expect(await gateway.runs({ flag: "suspect" })).toEqual(flagged);
  expect(await gateway.open()).toEqual([]);
});

test("wording alone opens an incident only for the second in a row, or for a critical job", async () => {
  const gateway = (await Simulation.start(db)).define("plain").define("vital").define("steps").define("notice");
  const summary = "I could not reach the server, so no report today";
  await gateway.advance();
  await gateway.setRules("vital", { critical: true });
  gateway.record("plain", { summary }).record("plain", { summary: "Sent." }).record("plain", { summary });
  await gateway.advance();
  expect(await gateway.open()).toEqual([]);
  gateway.record("plain", { summary }).record("vital", { summary });
  gateway.record("steps", { summary, calls: [failed("exec")] }).record("notice", { summary: "⚠️ ✉️ Message failed" });
  await gateway.advance(1);
  const details = Object.fromEntries(
    (await gateway.incidents()).map(({ title, detail }) => [title.split(" ")[0], detail]),
  );
  const sentence = `Its reply says that the job failed: “${summary}”`;
  expect(details).toEqual({
    plain: sentence,
    vital: sentence,
    steps: `Its only tool call failed. The call to exec ended with “connection refused” ${sentence}`,
    notice: "Its reply is a notice from the gateway: “⚠️ ✉️ Message failed”",
  });
  expect(JSON.stringify(await gateway.messages())).toContain(sentence);
});
