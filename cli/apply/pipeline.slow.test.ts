import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { parse } from "yaml";
import { parsePrompt } from "@/health/advice/pipelines-prompt.ts";
import { pipeline } from "./pipeline.ts";
import { checkWorkflow } from "./pipeline-check.ts";
import { draftWorkflow } from "./pipeline-draft.ts";
import { RUNNER_SCRIPT } from "./pipeline-runner.ts";
import { findSource, sourceOfPrompt } from "./pipeline-source.ts";

/* The real Lobster is tested in e2e/gateway/lobster.spec.ts. */

const workspace = mkdtempSync(join(tmpdir(), "tidewatch-pipeline-"));
afterAll(() => rmSync(workspace, { recursive: true }));

function lobsterPrinting(envelope) {
  const path = join(mkdtempSync(join(workspace, "bin-")), "lobster");
  writeFileSync(path, `#!/bin/sh\ncat <<'END'\n${JSON.stringify(envelope)}\nEND\n`, { mode: 0o700 });
  return path;
}
const lobster = lobsterPrinting({ ok: true });
const jobWith = (message) => ({ id: "j1", definition: { name: "Sync", payload: { kind: "agentTurn", message } } });

test("a draft holds any command and any prose exactly, and prose never becomes a step", () => {
  const text = fc.string({ unit: fc.constantFrom(..."a $'\"\\#:-{}|>\n\r\t\u0085\u2028é"), minLength: 1 });
  fc.assert(
    fc.property(fc.array(text), fc.array(text), (commands, leftOut) => {
      const source = { origin: "prompt", steps: commands.map((run) => ({ run })), unconverted: [], leftOut };
      const { steps, ...rest } = parse(draftWorkflow(jobWith("").definition, source, "/w", undefined));
      expect(steps.map(({ run }) => run)).toEqual([...commands, "cat"]);
      expect(Object.keys(rest)).toEqual(["name", "prompt_hash", "cwd"]);
    }),
    { seed: 15, numRuns: 150 },
  );
});

test("a cd on its own governs the commands after it, and the first failure ends them", () => {
  mkdirSync(join(workspace, "app"));
  const { steps } = sourceOfPrompt(
    parsePrompt("1. `ls -a`\n2. `cd app`\n3. `pwd # here`\n4. `ls nope && ls -a`\n5. `echo late`"),
  );
  expect(steps).toHaveLength(2);
  const { stdout, status } = spawnSync("sh", ["-c", steps[1].run], { cwd: workspace, encoding: "utf8" });
  expect(stdout).toMatch(/^\S+\/app\n$/);
  expect(status).not.toBe(0);
});

test.each([
  ["cd /srv/app && git add -A", 1],
  ["cd app && git add -A", 2],
])("%j and the command after it make %i steps", (first, count) => {
  expect(sourceOfPrompt(parsePrompt(`1. ${first}\n2. git push`)).steps).toHaveLength(count);
});

test("a numbered step in prose, which later commands may need, keeps the draft from being ready", () => {
  const prompt = "1. git pull\n2. Put today's prices in prices.md\n3. git commit -am prices\n4. git push\n5. Reply OK";
  expect(sourceOfPrompt(parsePrompt(prompt))).toMatchObject({
    unconverted: ["This step has no command: Put today's prices in prices.md"],
    leftOut: ["Reply OK"],
  });
});

test("a transcript gives the job's own successful commands, and names the rest", async () => {
  const used = (id, name, args, result) => [
    { role: "assistant", content: [{ type: "toolCall", id, name, arguments: args }] },
    { role: "toolResult", toolCallId: id, ...result },
  ];
  const turn = (command) => [
    { role: "user", content: "[cron:j1 Sync] Sync." },
    ...used("1", "read", { path: "a.md" }),
    ...used("2", "exec", { command: "gti pull" }, { details: { exitCode: 127 } }),
    ...used("3", "exec", { command, workdir: "app" }),
    ...used("4", "exec", { command: "TOKEN=*** ./up.sh" }),
    ...used("5", "message", { to: "ops" }),
    { role: "user", content: "Now clean up." },
    ...used("6", "exec", { command: "rm -r old" }),
  ];
  const sourceOf = (sessions) =>
    findSource(jobWith("Sync."), "/w", async (method, { key }) =>
      method === "cron.runs"
        ? { entries: Object.keys(sessions).map((sessionKey) => ({ status: "ok", sessionKey })) }
        : { messages: sessions[key] },
    );
  expect(await sourceOf({ a: turn("git pull"), b: turn("git pull") })).toMatchObject({
    steps: [{ run: "git pull", cwd: "/w/app" }],
    unconverted: [expect.stringContaining("hides part"), expect.stringContaining("not a shell command: message")],
    leftOut: ['read {"path":"a.md"}'],
  });
  expect((await sourceOf({ a: turn("git push"), b: turn("git pull") })).unconverted.at(-1)).toMatch(/other commands/);
  await expect(sourceOf({ a: [] })).rejects.toThrow("no transcript of a successful run");
});

const problemsIn = async (text) =>
  (await checkWorkflow("unused", text, { lobster, workspace, promptHash: "now" })).problems;

test.each([
  ["steps: [{id: a, run: 'ls | no-such-program'}]", "Step a runs no-such-program, which is not installed."],
  ["steps: [{id: a, run: ./gone.sh}]", "Step a runs ./gone.sh, which is missing or not executable."],
  ["steps: [{id: a, run: sh gone.sh}]", "Step a runs gone.sh, which does not exist."],
  [`steps: [{id: a, run: 'echo "a'}]`, "Step a is not valid for /bin/sh"],
  ["steps: [{id: a, run: ls, cwd: gone}]", "gone, which does not exist."],
  ["steps: [{id: a, rnu: ls}]", 'Step a has no "run".'],
  ["steps: [{id: a, for_each: x, steps: [{id: b, approval: Go}]}]", "Step b waits for a person"],
  ["unconverted: [Send it]", "Not converted. Send it"],
  ["prompt_hash: earlier", "prompt has changed"],
  ["steps: [", "not valid YAML"],
])("the check refuses %s", async (text, problem) => {
  expect(await problemsIn(text)).toEqual([expect.stringContaining(problem)]);
});

test("the check runs no step, and accepts a file with a byte order mark and Windows line ends", async () => {
  const text = "\uFEFFsteps:\r\n  - id: a\r\n    run: DAY=$(date +%F) touch ran 2>&1 && echo 'a; b'\r\n";
  expect(await checkWorkflow("unused", text, { lobster, workspace })).toMatchObject({
    problems: [],
    commands: [expect.any(String)],
  });
  expect(existsSync(join(workspace, "ran"))).toBe(false);
});

test("the runner prints plain text, and fails at an approval gate", () => {
  const runner = join(workspace, "runner.mjs");
  writeFileSync(runner, RUNNER_SCRIPT);
  const run = (program) => execFileSync(process.execPath, [runner, program], { encoding: "utf8", stdio: "pipe" });
  expect(run(lobsterPrinting({ status: "ok", output: ["Done.\n", { a: 1 }] }))).toBe('Done.\n\n{"a":1}');
  expect(() => run(lobsterPrinting({ status: "needs_approval" }))).toThrow(
    "workflow stopped: its status is needs_approval",
  );
  expect(() => run(join(workspace, "gone"))).toThrow(/workflow stopped: .*ENOENT/);
});

test("a dry run leaves nothing, a draft is private and kept, and the server is not sent its commands", async () => {
  const reports = [];
  const directory = join(workspace, "apply");
  const plan = (more) =>
    pipeline.plan(undefined, {
      jobs: [jobWith("1. ls -a\n2. ls -l\n3. ls -t\n4. ./close.sh <ticket>")],
      jobIds: ["id"],
      openclawVersion: "2026.9.6",
      directory,
      call: async () => ({ defaultId: "main", agents: [{ id: "main", workspace }] }),
      server: () => ({ json: async (_path, _method, body) => reports.push(body) }),
      ...more,
    });
  await expect(plan({ openclawVersion: "2026.3.24" })).rejects.toThrow("has no command jobs");
  expect(await plan({ isDryRun: true })).toMatchObject({ steps: [], notes: expect.arrayContaining(["  $ ls -l"]) });
  expect([existsSync(directory), reports]).toEqual([false, []]);

  await expect(plan()).rejects.toThrow("This command has a placeholder: ./close.sh <ticket>");
  const [{ state, file, problems }] = reports;
  expect([state, problems[0], statSync(file).mode & 0o777]).toEqual([
    "drafted",
    "Not converted. This command has a placeholder.",
    0o600,
  ]);
  writeFileSync(file, "steps: [");
  await expect(plan()).rejects.toThrow("not valid YAML");
  expect(readFileSync(file, "utf8")).toBe("steps: [");
});
