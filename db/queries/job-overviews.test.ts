import { beforeAll, expect, test } from "vitest";
import { Simulation } from "@/health/testing/simulation.ts";
import { pick, randomFor } from "@/server/demo/random.ts";
import { isCancelled } from "../cancelled.ts";
import { DAY_MS, rollUp } from "../rollups.ts";
import { runs } from "../schema/runs.ts";
import { testDatabase } from "../testing/database.ts";
import { conditionOf } from "./job-health.ts";
import { listJobOverviews } from "./job-overviews.ts";
import { readSortValues } from "./job-stats.ts";

const db = await testDatabase();
const ENDS = [{}, {}, {}, {}, { error: "boom" }, { error: "boom" }, { error: "Cancelled by operator." }] as const;

let gateway: Simulation;
let startedAt: number;
beforeAll(async () => {
  const random = randomFor("job overviews");
  gateway = await Simulation.start(db);
  startedAt = gateway.now;
  for (let job = 0; job < 14; job++) {
    gateway.define(`job-${job}`, { kind: "every", everyMs: DAY_MS });
    for (let run = 0; run < job; run++) {
      const end = job % 4 === 0 && run >= job - 5 ? {} : pick(random, ENDS);
      const usage = { input: 1, output: 1, costUsd: random() };
      gateway.record(`job-${job}`, { ...end, usage, calls: [], seconds: Math.ceil(random() * 4000) });
    }
  }
  await gateway.send();
});

test("a job's health and latest runs are what all of its runs give", async () => {
  const newestFirst = (await db.select().from(runs)).sort((a, b) => b.startedAt - a.startedAt);
  const seen = new Set();
  for (const days of [0, 6, 30]) {
    const now = gateway.now + days * DAY_MS;
    for (const job of await listJobOverviews(db, { instanceIds: undefined, from: startedAt, to: now }, now)) {
      const own = newestFirst.filter(({ jobId }) => jobId === job.id);
      const outcomes = own.filter((run) => !isCancelled(run)).map((run) => [run.status, run.startedAt]);
      const evidence = { isEnabled: true, schedule: job.schedule, lastRunAt: own[0]?.startedAt ?? null };
      expect(job).toMatchObject(conditionOf({ ...evidence, outcomes: outcomes.slice(0, 10) }, now));
      expect(job.recent).toMatchObject(
        own.toReversed().map(({ id, status, startedAt, durationMs }) => ({ id, status, startedAt, durationMs })),
      );
      seen.add(job.healthReason ?? job.health);
    }
  }
  expect([...seen].sort()).toEqual(["failing", "fails_often", "healthy", "no_runs", "stale"]);
});

test("jobs are sorted by the statistics that their rows show, before and after the rollup", async () => {
  const scope = { instanceIds: undefined, from: startedAt + 5_000_000, to: gateway.now - 5_000_000 };
  const jobs = await listJobOverviews(db, scope, gateway.now);
  const ids = jobs.map(({ id }) => id);
  do {
    for (const stat of ["costUsd", "successRate", "typicalMs", "lastSuccessAt"] as const) {
      const values = await readSortValues(db, stat, ids, scope);
      expect(ids.map((id) => values.get(id) ?? null)).toEqual(
        jobs.map((job) => (job[stat] === null ? null : expect.closeTo(job[stat], 8))),
      );
    }
  } while (await rollUp(db, gateway.now + DAY_MS));
});
