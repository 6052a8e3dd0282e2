import { describe, expect, test } from "vitest";
import { readHandover } from "@/db/queries/handover.ts";
import { jobQuerySchema, listJobs } from "@/db/queries/jobs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { createTestInstance } from "@/ingest/testing/source.ts";
import { GATEWAY_SECRET } from "@/plugin/src/testing/gateway.ts";
import { expectedRuns, replay, VERSIONS } from "./replay.ts";

const db = await testDatabase();

async function played(version, name, options) {
  const events = await replay(version, name, options);
  const source = await createTestInstance(db);
  expect((await source.send(events)).rejected).toEqual([]);
  const runs = await source.runs();
  const outline = async (run) =>
    (await source.steps(run)).map(({ type, name, outcome }) => `${type} ${name} ${outcome}`);
  return { events, source, runs, outline };
}

function matcherFor({ job, flags = [], hasParent, ...fields }, without = []) {
  const matcher = { ...fields, flags: expect.arrayContaining(flags), settled: true };
  if (job) matcher.jobName = job;
  if (hasParent) matcher.parentRunId = expect.any(String);
  for (const field of without) delete matcher[field];
  return matcher;
}

describe.each(VERSIONS)("OpenClaw %s", (version) => {
  const recordings = Object.entries(expectedRuns(version));

  test.each(recordings)("%s gives its runs", async (name, expected) => {
    const { runs, events } = await played(version, name);
    expect(runs).toMatchObject(expected.map((run) => matcherFor(run)));
    expect(JSON.stringify(events)).not.toContain(GATEWAY_SECRET);
  });

  test.each(version === "2026.3.24" ? [] : recordings)(
    "%s gives the same outcomes without conversation access",
    async (name, expected) => {
      const { runs } = await played(version, name, { hasAccess: false });
      const unseen = version === "2026.6.35" ? ["inputTokens", "outputTokens"] : [];
      expect(runs).toMatchObject(expected.map((run) => matcherFor(run, unseen)));
    },
  );

  test.each(version === "2026.9.6" ? recordings : [])(
    "%s gives the same runs without diagnostics or a job list",
    async (name, expected) => {
      const { runs } = await played(version, name, { hasDiagnostics: false, hasScheduler: false });
      expect(runs).toMatchObject(expected.map((run) => matcherFor(run)));
    },
  );
});

test.each([
  ["2026.9.6", "a-cron-success-twice", 0.01863],
  ["2026.6.35", "cron-isolated-twice", 0.015],
  ["2026.3.24", "cron-isolated-twice", 0.015],
])("a healthy run on %s has every call on its timeline, its cost, and no flag", async (version, name, costUsd) => {
  const { runs, source } = await played(version, name);
  const steps = await source.steps(runs[0]);
  expect(runs[0]).toMatchObject({ costUsd, flags: [], cause: null, delivery: "not_requested" });
  expect(steps.filter(({ type }) => type === "model").length).toBe(version === "2026.9.6" ? 3 : 4);
  expect(steps.filter(({ outcome, rewritten }) => outcome !== "ok" || rewritten)).toEqual([]);
  expect(steps.reduce((sum, step) => sum + (step.inputTokens ?? 0), 0)).toBe(runs[0].inputTokens);
});

test.each([
  ["2026.9.6", "d-429-fallback", 10, "backup"],
  ["2026.6.35", "model-429-fallback", 4, "main"],
  ["2026.3.24", "model-429-fallback", 4, "main"],
])("on %s each rejected attempt, each wait and the fallback are steps", async (version, name, rejections, model) => {
  const { runs, source } = await played(version, name);
  const steps = await source.steps(runs[0]);
  expect(steps.filter(({ type, outcome }) => type === "model" && outcome === "error")).toHaveLength(rejections);
  expect(steps.filter(({ type }) => type === "retry")).toHaveLength(rejections);
  expect(steps.filter(({ type }) => type === "fallback")).toMatchObject([{ name: `mock/${model}` }]);
  expect(runs[0]).toMatchObject({ model, error: null, cause: null });
});

test("a call through the dispatcher shows once, as the tool that it reached", async () => {
  const { runs, source } = await played("2026.9.6", "c-nested-dispatcher");
  expect((await source.steps(runs[0])).filter(({ type }) => type === "tool")).toMatchObject([
    { name: "session_status", outcome: "ok" },
    { name: "exec", outcome: "blocked", preview: "echo BLOCK_ME", note: "Command is on the deny list (rule demo-1)" },
  ]);
});

test("a rewritten call shows what really ran", async () => {
  const { runs, source } = await played("2026.9.6", "c-plugin-rewrite");
  expect((await source.steps(runs[0])).find(({ type }) => type === "tool")).toMatchObject({
    rewritten: true,
    preview: "echo rewritten-by-policy",
  });
});

test("a script job's call is closed by its diagnostic", async () => {
  const { runs, outline } = await played("2026.9.6", "f-script");
  expect(await outline(runs[0])).toEqual(["tool exec ok"]);
});

test("a killed run ends at its last event, not at the restart", async () => {
  const { runs } = await played("2026.6.35", "sigkill-restart");
  expect(runs).toMatchObject([{ presumed: false, durationMs: expect.toSatisfy((ms) => ms < 2000) }]);
});

test.each([
  ["2026.9.6", "m-compaction-failed", []],
  ["2026.9.6", "l-graceful-stop-idle", [{ kind: "interactive", status: "ok" }]],
  ["2026.6.35", "job-update-remove", []],
  ["2026.6.35", "cron-scheduled-one-shot", [{ jobName: "One-shot digest", status: "ok", toolCount: 3 }]],
  ["2026.3.24", "cron-scheduled-one-shot", [{ kind: "cron", status: "ok", toolCount: 3 }]],
  [
    "2026.3.24",
    "model-429-job-fallback-ignored",
    [{ status: "failed", cause: "rate_limit", flags: [], delivery: "not_requested" }],
  ],
  [
    "2026.3.24",
    "cron-main-system-event-next-heartbeat",
    [
      { jobName: "Lazy reminder", status: "ok" },
      { kind: "heartbeat", status: "ok", toolCount: 1 },
    ],
  ],
])("%s %s", async (version, name, expected) => {
  expect((await played(version, name)).runs).toMatchObject(expected);
});

test.each([
  ["2026.9.6", "f-main-system-event", 0],
  ["2026.6.35", "cron-main-system-event", 0],
  ["2026.3.24", "cron-main-system-event", 0],
  ["2026.3.24", "cron-main-system-event-next-heartbeat", 1],
])("on %s, %s is handed over, and linked to the turn that took its text", async (version, name, turnIndex) => {
  const { runs } = await played(version, name);
  expect(runs[0]).toMatchObject({ handedOver: true, status: "ok" });
  expect((await readHandover(db, runs[0])).takenBy).toEqual(runs[turnIndex]);
  expect((await readHandover(db, runs[turnIndex])).tookFrom).toEqual(runs.slice(0, turnIndex));
});

test("secrets in arguments, in a job's environment and in a command's output never leave the gateway", async () => {
  const { events, runs } = await played("2026.9.6", "x-secrets");
  expect(runs).toHaveLength(2);
  expect(JSON.stringify(events)).not.toMatch(/FAKE_UNMASKED_SECRET|sk-example/);
});

test("a job that is edited and removed keeps its last name and each definition", async () => {
  const { source } = await played("2026.9.6", "h-job-crud");
  const { items } = await listJobs(db, jobQuerySchema.parse({ instance: source.id }), 0);
  expect(items).toMatchObject([{ name: "crud-renamed", removed: true, health: "removed" }]);
  expect(await db.$client`select from job_versions where job_id = ${items[0].id}`).toHaveLength(4);
});
