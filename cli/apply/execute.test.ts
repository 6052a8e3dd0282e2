import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { HOUR, MINUTE } from "@/health/words.ts";
import { describeStep, printable } from "./describe.ts";
import { execute } from "./execute.ts";
import { Journal } from "./journal.ts";
import { kindOf } from "./kinds.ts";
import { edit } from "./plan.ts";
import { planReversal, reverse, rollBack } from "./restore.ts";
import { Scheduler } from "./scheduler.ts";
import { answer, jobNamed } from "./testing/scheduler.js";

const NINE_TEN = Date.UTC(2030, 0, 1, 9, 10);
const CHANGES = {
  disable: {},
  stagger: { staggerMs: 10 * MINUTE },
  time_zone: { zone: "Asia/Tokyo" },
  timeout: { timeoutSeconds: 7200 },
  merge: {},
};
const three = (more) => ["a", "b", "c"].map((id) => jobNamed(id, more));

function memoryJournal() {
  const saved = new Map();
  return {
    save: async (entry) => saved.set(entry.at, structuredClone(entry)),
    remove: async (entry) => saved.delete(entry.at),
    entries: async () => [...saved.values()],
    pathOf: () => "saved.json",
  };
}

/** `intercept` is given each call's number and a function that answers it. */
function gatewayWith(jobs, { journal = memoryJournal(), intercept = (_number, run) => run() } = {}) {
  let calls = 0;
  const scheduler = new Scheduler({ call: async (...call) => intercept(++calls, () => answer(jobs, ...call)) });
  const plan = async (type, context) => {
    const own = [...(await scheduler.reload()).values()];
    const change = { type, ...CHANGES[type] };
    const defaults = { jobs: own, findingId: "f1", openclawVersion: "2026.9.6", now: NINE_TEN - 5 * HOUR };
    return kindOf(change).plan(change, { ...defaults, ...context });
  };
  const run = (steps) => {
    const change = { type: "pipeline", jobs: [{ sourceId: "a", fingerprint: null }] };
    const details = { findingId: "f1", instanceId: "i", jobIds: [], title: "T", change, at: 5, commandAt: 5 };
    return execute(details, steps, scheduler, journal);
  };
  const undo = async () => {
    const { reversals, conflicts } = planReversal((await journal.entries())[0], await scheduler.reload());
    return conflicts.length > 0 ? conflicts : reverse(reversals, scheduler);
  };
  return { scheduler, journal, plan, run, undo, apply: async (type) => run((await plan(type)).steps) };
}

test("whichever call fails, before or after it takes effect, the jobs end up identical", async () => {
  const cases = fc.record({
    type: fc.constantFrom(...Object.keys(CHANGES)),
    schedule: fc.record({ tz: fc.constantFrom(null, "UTC"), staggerMs: fc.constantFrom(null, 0, MINUTE) }),
    timeoutSeconds: fc.constantFrom(null, 60),
    failingCall: fc.integer({ min: 2, max: 9 }),
    takesEffect: fc.boolean(),
  });
  const property = fc.asyncProperty(cases, async ({ type, schedule, timeoutSeconds, failingCall, takesEffect }) => {
    const jobs = three({ schedule, payload: { message: "Go.", timeoutSeconds } });
    if (type === "time_zone") for (const job of jobs) delete job.schedule.tz;
    const before = structuredClone(jobs);
    const intercept = (number, run) => {
      if (number !== failingCall) return run();
      if (takesEffect) run();
      throw new Error("gateway closed");
    };
    const { apply, journal } = gatewayWith(jobs, { intercept });
    const failure = await apply(type).catch((error) => error);
    if (failure) {
      expect(failure.message).toBe("gateway closed.\nThe jobs are as they were.");
      expect(await journal.entries()).toEqual([]);
    } else {
      expect(jobs).not.toEqual(before);
      expect(await gatewayWith(jobs, { journal }).undo()).toEqual([]);
    }
    expect(jobs).toEqual(before);
  });
  await fc.assert(property, { seed: 15, numRuns: Number(process.env.PROPERTY_RUNS ?? 150) });
});

test.each([2, 3, 4, 5])("a merge that is cut off at call %i is rolled back by the next command", async (last) => {
  const jobs = three();
  const intercept = (number, run) => {
    const result = number <= last && run();
    if (number >= last) throw new Error("gateway closed");
    return result;
  };
  const { apply, journal } = gatewayWith(jobs, { intercept });
  await expect(apply("merge")).rejects.toThrow('Run "tidewatch undo f1"');
  expect(jobs).toHaveLength(4);
  await rollBack((await journal.entries())[0], gatewayWith(jobs).scheduler, journal);
  expect(jobs).toEqual(three());
});

test("an undo that is cut off while it clears a stagger is finished by the next command", async () => {
  const jobs = [jobNamed("a")];
  const { apply, journal, scheduler } = gatewayWith(jobs);
  await apply("stagger");
  const intercept = (number, run) => (number < 3 ? run() : Promise.reject(new Error("gateway closed")));
  await expect(gatewayWith(jobs, { journal, intercept }).undo()).rejects.toThrow("gateway closed");
  expect(jobs[0].schedule.kind).toBe("every");
  await rollBack({ ...(await journal.entries())[0], state: "undoing" }, scheduler, journal);
  expect(jobs).toEqual([jobNamed("a")]);
});

test("an edit that OpenClaw ignores is reported, and the earlier steps are rolled back", async () => {
  const jobs = three();
  const { scheduler, run } = gatewayWith(jobs);
  const [a, b] = (await scheduler.jobs()).values();
  const steps = [edit(a, { enabled: false }), edit(b, { payload: { ...b.definition.payload, timeoutSeconds: -5 } })];
  await expect(run(steps)).rejects.toThrow("OpenClaw did not store payload.timeoutSeconds of b.");
  expect(jobs).toEqual(three());
});

test("a job that is edited after it was planned is left alone", async () => {
  const jobs = three();
  const { plan, run, scheduler } = gatewayWith(jobs);
  const { steps } = await plan("timeout");
  jobs[1].payload.message = "New.";
  await expect(run(steps)).rejects.toThrow("no longer matches");
  await scheduler.reload();
  await expect(run(steps)).rejects.toThrow("b has just been edited");
  expect(jobs).toEqual([jobNamed("a"), jobNamed("b", { payload: { message: "New." } }), jobNamed("c")]);
});

describe("undo after a person's edit", () => {
  test("keeps an edit of another field", async () => {
    const jobs = [jobNamed("a")];
    const { apply, undo } = gatewayWith(jobs);
    await apply("stagger");
    jobs[0].schedule.tz = "Europe/Paris";
    jobs[0].payload.message = "New.";
    expect(await undo()).toEqual([]);
    expect(jobs).toEqual([jobNamed("a", { schedule: { tz: "Europe/Paris" }, payload: { message: "New." } })]);
  });

  test.each([
    [
      "timeout",
      (jobs) => Object.assign(jobs[1].payload, { timeoutSeconds: 5 }),
      "b has been edited since (payload.timeoutSeconds).",
    ],
    [
      "stagger",
      (jobs) => Object.assign(jobs[0], { schedule: { kind: "every", everyMs: 5 } }),
      "a has been edited since (schedule.staggerMs).",
    ],
    [
      "merge",
      (jobs) => Object.assign(jobs[3].payload, { message: "New." }),
      "Cluster: a, b, c has been edited since (payload.message).",
    ],
    ["merge", (jobs) => jobs.shift(), "a has been deleted."],
  ])("of a %s refuses, and changes nothing (%#)", async (type, change, conflict) => {
    const jobs = three();
    const { apply, undo } = gatewayWith(jobs);
    await apply(type);
    change(jobs);
    const edited = structuredClone(jobs);
    expect(await undo()).toEqual([conflict]);
    expect(jobs).toEqual(edited);
  });
});

describe("the gateway's own jobs decide", () => {
  const same = { payload: { message: "Go." } };
  const chat = { scheduledToolPolicy: { mode: "account", ownerAccountId: "x" } };
  const hourlyFrom = (anchorMs) => ({ ...same, schedule: { kind: "every", everyMs: HOUR, anchorMs } });
  const to = (target) => ({ ...same, delivery: { mode: "announce", channel: "slack", to: target } });

  test.each([
    ["disable", {}, {}, "They differ in payload.message"],
    ["disable", to("C1"), to("C2"), "They differ in delivery"],
    ["merge", to("C1"), to("C2"), "a and b differ in delivery"],
    ["merge", {}, { payload: { toolsAllow: ["read"] } }, "differ in payload.toolsAllow"],
    ["merge", {}, { payload: { thinking: "high" } }, "differ in payload.thinking"],
    ["merge", chat, chat, "rights of the chat account"],
    ["timeout", { payload: { timeoutSeconds: 0 } }, {}, "may already run"],
    ["disable", hourlyFrom(0), hourlyFrom(30 * MINUTE), "due at different times"],
    ["merge", { payload: { message: "This job has 1 tasks.\n- TASK 1/1 x" } }, {}, "a is a cluster job already"],
    ["timeout", { payload: { kind: "systemEvent" } }, {}, "a may already run"],
    ["stagger", { schedule: { kind: "every" } }, {}, "a has no cron expression"],
  ])("%s is refused (%#)", async (type, a, b, reason) => {
    await expect(gatewayWith([jobNamed("a", a), jobNamed("b", b)]).plan(type)).rejects.toThrow(reason);
  });

  test("a timeout that the version could not clear again is refused", async () => {
    await expect(gatewayWith(three()).plan("timeout", { openclawVersion: "2026.8.2" })).rejects.toThrow("cannot clear");
  });

  const next = (at) => ({ schedule: { tz: null }, state: { nextRunAtMs: at } });
  test.each([
    ["disable", same, same, {}, /^$/],
    ["disable", same, { ...same, failureAlert: { after: 1 } }, {}, /differ in failureAlert/],
    ["disable", { ...same, state: { consecutiveErrors: 2 } }, same, {}, /failed its last run/],
    ["stagger", {}, {}, {}, /^$/],
    ["stagger", {}, { schedule: { staggerMs: 0 } }, {}, /b is set to start exactly/],
    ["stagger", {}, {}, { now: NINE_TEN + 1000 }, /repeat or skip/],
    ["stagger", { schedule: { expr: "59 23 * * *", tz: "Asia/Tokyo" } }, {}, {}, /a would start on the other side/],
    ["stagger", { schedule: { expr: "59 * * * *" } }, {}, {}, /^$/],
    ["timeout", { payload: { timeoutSeconds: 60 } }, {}, {}, /more than doubles/],
    ["time_zone", next(NINE_TEN - 9 * HOUR), {}, {}, /^$/],
    ["time_zone", next(NINE_TEN), {}, {}, /may run at other times/],
  ])("whether a %s needs a person (%#)", async (type, a, b, context, risk) => {
    const plan = await gatewayWith([jobNamed("a", a), jobNamed("b", b)]).plan(type, context);
    expect(plan.risk ?? "").toMatch(risk);
  });
});

test.each([
  [[60, 30, 10], 100],
  [[60, null, 10], 3670],
  [[60, 0, 10], 0],
  [[null, null, null], undefined],
])("a cluster job keeps the jobs' settings, and for timeouts %j has %s", async (limits, timeoutSeconds) => {
  const settings = {
    agentId: "ops",
    schedule: { kind: "every", everyMs: HOUR, anchorMs: 7, expr: null, tz: null },
    delivery: { mode: "announce", channel: "slack", to: "C1" },
  };
  const payload = { model: "acme/small", toolsAllow: ["read"] };
  const jobs = limits.map((limit, n) =>
    jobNamed(`j${n}`, { ...settings, payload: { ...payload, timeoutSeconds: limit } }),
  );
  await gatewayWith(jobs).apply("merge");
  expect(jobs.map(({ enabled }) => enabled)).toEqual([false, false, false, true]);
  expect(jobs[3]).toMatchObject({ ...settings, schedule: jobs[0].schedule, payload });
  expect(jobs[3].payload.timeoutSeconds).toBe(timeoutSeconds);
});

test("a timeout is never set below OpenClaw's default for a job that has none", async () => {
  const jobs = [...(await gatewayWith([jobNamed("a")]).scheduler.jobs()).values()];
  const change = { type: "timeout", timeoutSeconds: 5 };
  expect(() => kindOf(change).plan(change, { jobs, openclawVersion: "2026.9.6" })).toThrow("a may already run");
});

test("a time zone never replaces a job's own", async () => {
  const { steps } = await gatewayWith([jobNamed("a"), jobNamed("b", { schedule: { tz: null } })]).plan("time_zone");
  expect(steps.map(({ id }) => id)).toEqual(["b"]);
});

test.each([
  ["announce", "2026.7.35", true, 0],
  ["announce", "2026.3.24", false, 1],
  ["webhook", "2026.9.6", false, 1],
  ["none", "2026.9.6", false, 0],
])("whether a cluster job with %s on %s can stay silent", async (mode, openclawVersion, isSilent, warnings) => {
  const { steps, notes } = await gatewayWith(three({ delivery: { mode } })).plan("merge", { openclawVersion });
  expect(steps[0].after.payload.message.includes("a last line that says only NO_REPLY")).toBe(isSilent);
  expect(notes).toHaveLength(warnings);
});

test("a plan is shown without secrets or terminal codes", async () => {
  const jobs = three({
    payload: { message: "Use API_KEY=hunter2-hunter2-1234 \u001b[2J now." },
    delivery: { mode: "webhook", to: "https://hooks.example.com/T0/private" },
  });
  const shown = printable((await gatewayWith(jobs).plan("merge")).steps.flatMap(describeStep).join("\n"));
  expect(shown).toContain("Edit a (a)\n    enabled: true → false");
  for (const hidden of ["hunter2", "private", "\u001b"]) expect(shown).not.toContain(hidden);
});

test("every page of a long job list is read", async () => {
  const { scheduler } = gatewayWith(Array.from({ length: 401 }, (_, n) => jobNamed(`j${n}`)));
  expect((await scheduler.jobs()).size).toBe(401);
});

test("the whole jobs are on disk, for their owner only, before the first edit", async () => {
  const directory = mkdtempSync(join(tmpdir(), "tidewatch-apply-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const journal = new Journal(directory);
  const onDisk = [];
  const intercept = async (number, run) => {
    if (number === 2) onDisk.push(...(await journal.entries()));
    return run();
  };
  await gatewayWith(three(), { journal, intercept }).apply("timeout");
  const [saved] = onDisk;
  expect(saved.steps.map(({ before }) => before)).toEqual(three().map(({ id: _id, state: _state, ...job }) => job));
  expect(statSync(journal.pathOf(saved)).mode & 0o777).toBe(0o600);
  writeFileSync(journal.pathOf(saved), '{"steps": "a secret prompt');
  await expect(journal.entries()).rejects.toThrow(/5-f1\.json is damaged/);
});
