import { sql } from "drizzle-orm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { boot, createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { periodsOf, rollupByPeriod } from "./queries/periods.ts";
import { DAY_MS, INSTANCE_SUMS, RUN_SUMS, rollUp, rollupSubquery, WEEK_MS } from "./rollups.ts";
import { testDatabase } from "./testing/database.ts";

const db = await testDatabase();
const HOUR_MS = 3_600_000;

test("the sums of any range equal those of its runs, whichever hours are stale", async () => {
  const [source, at] = [await createTestInstance(db), boot("a")];
  const now = T0 + 25 * DAY_MS;
  const times = fc.oneof(
    fc.integer({ min: T0, max: now }),
    ...[HOUR_MS, DAY_MS, WEEK_MS].map((unit) =>
      fc.integer({ min: Math.ceil(T0 / unit), max: Math.floor(now / unit) }).map((count) => count * unit),
    ),
  );
  const sample = (arbitrary, seed, numRuns) => fc.sample(arbitrary, { seed, numRuns, unbiased: true });
  const starts = [];
  const send = (added) =>
    source.send(
      added.map((runAtMs) => {
        const run = { jobId: `job-${starts.push(runAtMs)}`, runAtMs, durationMs: 1, status: "ok" };
        return at((runAtMs - T0) / 1000 + 1, "cron_finished", run);
      }),
      now,
    );
  await send(sample(times, 1, 40));
  while (await rollUp(db, now + DAY_MS));
  expect(await db.$client`select from run_weeks where instance_id = ${source.id}`).not.toHaveLength(0);
  await send(starts.slice(0, 2));

  for (const ends of [[T0 - WEEK_MS, now + WEEK_MS], ...sample(fc.tuple(times, times), 2, 15)]) {
    const scope = { instanceIds: [source.id], from: Math.min(...ends), to: Math.max(...ends) };
    const expected = starts.filter((start) => start >= scope.from && start < scope.to).length;
    for (const rollup of [RUN_SUMS, INSTANCE_SUMS]) {
      const rows = rollupSubquery(rollup, scope, WEEK_MS);
      const [{ runs }] = await db.execute(sql`select coalesce(sum(runs), 0)::int as runs from ${rows} r`);
      expect(runs, JSON.stringify(scope)).toBe(expected);
    }
  }
});

test("with a tag, a day that begins within an hour does not read the runs of other hours", async () => {
  const [source, at] = [await createTestInstance(db), boot("a")];
  const scope = { instanceIds: [source.id], tags: ["mail"], from: T0, to: T0 + 20 * DAY_MS };
  const starts = Array.from({ length: 24 }, (_, hour) => T0 + DAY_MS + hour * HOUR_MS);
  await source.send(
    starts.map((runAtMs) =>
      at((runAtMs - T0) / 1000 + 1, "cron_finished", { jobId: "a", runAtMs, durationMs: 1, status: "ok" }),
    ),
    scope.to,
  );
  await db.$client`insert into job_tags (job_id, tag) select id, 'mail' from jobs where instance_id = ${source.id}`;
  while (await rollUp(db, scope.to));

  const offsetMs = 5.5 * HOUR_MS;
  const india = { toLocal: (time) => time + offsetMs, toInstant: (time) => time - offsetMs };
  const total = sql`select sum(runs)::int as runs from ${rollupByPeriod(INSTANCE_SUMS, scope, periodsOf(india, scope))} r`;
  expect(await db.execute(total)).toMatchObject([{ runs: starts.length }]);
  const runsReturned = (node) =>
    (node["Relation Name"] === "runs" ? node["Actual Rows"] * node["Actual Loops"] : 0) +
    (node.Plans ?? []).reduce((sum, child) => sum + runsReturned(child), 0);
  const [explained] = await db.execute(sql`explain (analyze, format json) ${total}`);
  expect(runsReturned(explained["QUERY PLAN"][0].Plan)).toBeLessThanOrEqual(2 * starts.length);
});

test("hours are not summed while an import is in progress", async () => {
  const source = await createTestInstance(db);
  const now = T0 + DAY_MS;
  await source.send(
    [{ eventType: "cron_finished", ts: T0, jobId: "a", runAtMs: T0, status: "ok", imported: true }],
    now,
  );
  const summedHours = () => db.$client`select from run_hours where instance_id = ${source.id}`;
  expect(await rollUp(db, now + 4999, 5000)).toBe(true);
  expect(await summedHours()).toHaveLength(0);
  await rollUp(db, now + 5000, 5000);
  expect(await summedHours()).toHaveLength(1);
});
