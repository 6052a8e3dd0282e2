import fc from "fast-check";
import { expect, test } from "vitest";
import { clusterPrompt, MAX_TASKS, taskNamesIn } from "@/contract/tasks.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation, YEARLY } from "../testing/simulation.ts";
import { tasksOf } from "./tasks.ts";

const db = await testDatabase();
const NAMES = ["Inbox", "Error report", "Weather"];
const promptFor = (names) => clusterPrompt(names.map((name) => ({ name, prompt: "Do it." })));
const outcomesOf = (reply, names = NAMES) => tasksOf(reply, names, true)?.map(({ outcome }) => outcome);

test.each([
  ["TASK 2/3 Error report: OK", "ok", null],
  ["TASK 2/3 Error report: FAILED - disk: full\r", "failed", "disk: full"],
  ["- **TASK 2/3 Error report:** ✅ OK", "ok", null],
  ["2. `TASK 2/3 Error report: ok`", "ok", null],
  ['> "TASK 2/3 Error report: FAILED - no access"', "failed", "no access"],
  ["| TASK 2/3 | Error report | FAILED | no access |", "failed", "no access"],
  ["### Task 2 of 3 — Error report — Done", "ok", null],
  ["TASK 2/3: Error report: OK", "ok", null],
  ["TASK 2/3: Error report: FAILED - status: ok was not seen", "failed", "status: ok was not seen"],
  ["TASK 2/3: OK", "ok", null],
  ["TASK 2/3 FAILED - no access", "failed", "no access"],
  ["TASK 2/3 FAILED: done nothing", "failed", "done nothing"],
  ["TASK 2/3 Error report: OK - 0 failed", "ok", "0 failed"],
  ["任务 2/3 错误报告：失败，磁盘已满", "failed", "磁盘已满"],
  ["Aufgabe 2/3 Fehlerbericht: erledigt", "ok", null],
  ["ЗАДАЧА 2/3 Отчёт: не выполнено", "failed", null],
  ["TASK 2/3 Error report: FAILED\nTASK 2/3 Error report: OK", "ok", null],
  ["TASK 2/3 Error report: FAILED\nStep 2/3: done", "failed", null],
  ["## TASK 2/3 Error report", "missing", null],
  ["## TASK 2/3: Error report", "missing", null],
  ["TASK 2/3 Error report: not OK", "missing", null],
  ["I will end with TASK 2/3 Error report: OK", "missing", null],
])("%j is read as %s", (line, outcome, detail) => {
  expect(tasksOf(line, NAMES, true)[1]).toEqual({ name: "Error report", outcome, detail });
});

test("a task is unknown, not missing, if the reply was cut short", () => {
  const start = `TASK 1/3 Inbox: OK\n${"x".repeat(1980)}`;
  expect(outcomesOf(`${start}…`)).toEqual(["ok", "unknown", "unknown"]);
  expect(outcomesOf(start)).toEqual(["ok", "missing", "missing"]);
});

test("without the prompt, only exact lines count, and they give the names", () => {
  expect(outcomesOf("Task 1/2: done\nStep 2/2: failed", [])).toBeUndefined();
  expect(outcomesOf("TASK 1/3 error-report: done\nTASK 2/3 Error: OK\nTASK 3/3 Done: FAILED", [])).toEqual([
    "ok",
    "ok",
    "failed",
  ]);
  expect(tasksOf("TASK 1/2 Inbox: OK", [], true).map(({ name }) => name)).toEqual(["Inbox", "Task 2"]);
});

test("the lines that a prompt asks for are read back, whatever the names, order and Markdown", () => {
  const words = fc.constantFrom("OK", "failed", "error:", " - ", "|", "*", "\n", "1/2", "日报", "a", " ", "：", '"');
  const task = fc.record({
    name: fc.oneof(
      fc.string({ unit: "grapheme", maxLength: 80 }),
      fc.array(words).map((parts) => parts.join("")),
    ),
    outcome: fc.constantFrom("ok", "failed", "missing"),
    prefix: fc.constantFrom("", "- ", "**", "1. ", "> "),
    order: fc.nat(),
  });
  const property = fc.property(fc.array(task, { minLength: 1, maxLength: MAX_TASKS }), (tasks) => {
    const prompt = promptFor(tasks.map(({ name }) => name));
    const asked = [...prompt.matchAll(/^Outcome line: "(.+: OK)" or "(TASK .+)"$/gm)];
    const lines = tasks
      .map(({ outcome, prefix, order }, n) => ({
        order,
        text: prefix + { ok: asked[n][1], failed: asked[n][2], missing: "" }[outcome],
      }))
      .sort((a, b) => a.order - b.order);
    const reply = lines.map(({ text }) => text).join("\n");
    expect(outcomesOf(reply, taskNamesIn(prompt))).toEqual(tasks.map(({ outcome }) => outcome));
  });
  fc.assert(property, { seed: 15, numRuns: Number(process.env.PROPERTY_RUNS ?? 100) });
});

test("a failed or missing task makes the run suspect, and its alert names the task", async () => {
  const gateway = await Simulation.start(db);
  const reply = (second) => `TASK 1/3 Inbox: OK\n${second}\nTASK 3/3 Weather: OK`;
  const runs = {
    good: { summary: `${reply("TASK 2/3 Error report: OK")}\nI could not reach the server, so no report today` },
    failed: { summary: reply("TASK 2/3 Error report: FAILED - the disk is full") },
    missing: { summary: reply("") },
    quiet: { summary: `${reply("TASK 2/3 Error report: OK")}\nNO_REPLY` },
    silent: { summary: "NO_REPLY" },
    blocked: { summary: reply("TASK 2/3 Error report: FAILED"), calls: [{ error: "denied" }] },
    undelivered: { summary: reply("TASK 2/3 Error report: FAILED"), error: "chat not found" },
    crashed: { error: "429 rate limit" },
  };
  for (const [name, run] of Object.entries(runs))
    gateway.define(name, YEARLY, { payload: { kind: "agentTurn", message: promptFor(NAMES) } }).record(name, run);
  await gateway.define("plain").run("plain", { summary: "Task 1/2: failed" });

  const stored = (await gateway.runs()).map(({ jobName, suspectCheck, tasks }) => [
    jobName,
    [suspectCheck, tasks?.map(({ outcome }) => outcome).join() ?? null],
  ]);
  expect(Object.fromEntries(stored)).toEqual({
    good: [null, "ok,ok,ok"],
    failed: ["task_failed", "ok,failed,ok"],
    missing: ["task_missing", "ok,missing,ok"],
    quiet: [null, "ok,ok,ok"],
    silent: ["task_missing", "missing,missing,missing"],
    blocked: ["all_calls_failed", "ok,failed,ok"],
    undelivered: [null, "ok,failed,ok"],
    crashed: [null, null],
    plain: [expect.toSatisfy((check) => check !== "task_failed"), null],
  });
  const alerts = JSON.stringify(await gateway.messages());
  expect(alerts).toContain("Its task Error report failed: “the disk is full”. Done: Inbox, Weather.");
  expect(alerts).toContain("It gave no outcome for Error report. Done: Inbox, Weather.");
  expect(alerts).toMatch(/denied[^"]* Its task Error report failed\./);
});
