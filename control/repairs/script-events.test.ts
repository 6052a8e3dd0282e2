import { describe, expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { checkInstance } from "@/health/check.ts";
import { loadProviders } from "@/health/providers/load.ts";
import { createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { listRepairs } from "./list.ts";
import { runRepairs } from "./pass.ts";

const db = await testDatabase();

describe("events from a script, with no heartbeat, catalogue or definitions", () => {
  async function report(runs, more = {}) {
    const source = await createTestInstance(db);
    const pass = async (events) => {
      expect((await source.send(events.map((event) => ({ ...event, ...more })))).rejected).toEqual([]);
      await checkInstance(db, source.id, T0);
      await runRepairs(db, () => T0, new Map());
      return (await listRepairs(db, { instance: [source.id], limit: 50 })).items;
    };
    return { id: source.id, pass, repairs: await pass(runs.flat()) };
  }
  const run = (job, minutesAgo, provider, error) => {
    const [sessionId, ts] = [`agent:main:cron:${job}`, T0 - minutesAgo * 60_000];
    return [
      { eventType: "before_agent_start", sessionId, ts },
      { eventType: "agent_end", sessionId, ts: ts + 5000, provider, model: "large", error, status: error && "failed" },
    ];
  };
  const refused = [..."abc"].map((job, index) => run(job, 20 - index, "acme", "429 rate limit exceeded"));
  const OUTAGE = [run("retired", 30 * 24 * 60, "acme"), run("d", 30, "beta"), ...refused];

  test("show the provider as down, and get a suggestion that follows the outage", async () => {
    const { id, repairs, pass } = await report(OUTAGE);
    expect(await loadProviders(db, [id], T0)).toMatchObject([{ provider: "acme", state: "down" }, { state: "ok" }]);
    expect(repairs).toMatchObject([
      { state: "suggested", title: `Move 3 jobs from acme/large to beta/large`, canApply: false },
    ]);
    expect(await pass(run("a", 1, "acme"))).toMatchObject([{ state: "suggested", title: "Run 2 jobs again" }]);
  });

  test("get a suggestion to stop a loop", async () => {
    const [start] = run("a", 1, "acme");
    const call = { ...start, eventType: "tool_call", toolName: "exec", args: { command: "ls" } };
    const calls = Array.from({ length: 20 }, (_, index) => ({ ...call, ts: start.ts + 1000 * (index + 1) }));
    expect((await report([start, calls])).repairs).toMatchObject([{ kind: "stop_run", state: "suggested" }]);
  });

  test("get no suggestion if they are imported", async () => {
    expect((await report(OUTAGE, { imported: true })).repairs).toEqual([]);
  });
});
