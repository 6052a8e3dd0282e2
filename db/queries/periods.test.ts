import fc from "fast-check";
import { expect, test } from "vitest";
import { zoneNamed } from "@/db/zones.ts";
import { boot, createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { DAY_MS, rollUp } from "../rollups.ts";
import { testDatabase } from "../testing/database.ts";
import { readJobHistory } from "./job-history.ts";
import { readStatusSeries } from "./overview.ts";
import { periodsOf } from "./periods.ts";
import { readUsageReport } from "./usage.ts";

const db = await testDatabase();
const ZONES = [
  "UTC",
  "America/New_York",
  "Asia/Calcutta",
  "Pacific/Chatham",
  "America/Santiago",
  "Australia/Lord_Howe",
];
const formats = new Map(ZONES.map((timeZone) => [timeZone, new Intl.DateTimeFormat("en-CA", { timeZone })]));
const dayIn = (name, time) => Date.parse(formats.get(name).format(time)) / DAY_MS;

test("each day begins at the first instant of its date", () => {
  const times = fc.integer({ min: Date.UTC(2025, 0), max: Date.UTC(2028, 0) });
  fc.assert(
    fc.property(fc.constantFrom(...ZONES), times, (name, from) => {
      const { first, edges } = periodsOf(zoneNamed(name), { from, to: from + 120 * DAY_MS });
      expect(first).toBe(dayIn(name, from));
      expect(edges.map((edge) => [dayIn(name, edge - 1), dayIn(name, edge)])).toEqual(
        edges.map((_, n) => [first + n - 1, first + n]),
      );
    }),
    { seed: 16, numRuns: 30 },
  );
});

test("usage, the calendar and the overview's chart count by local day, before and after rolling up", async () => {
  const [source, at] = [await createTestInstance(db), boot("a")];
  // The runs span the clock change of 1 November in New York, which is also the start of a month.
  const starts = Array.from({ length: 120 }, (_, n) => Date.UTC(2026, 9, 30, 12) + n * 37 * 60_000);
  const run = { jobId: "a", durationMs: 900, status: "ok", model: "large", usage: { input: 1, output: 1, costUsd: 1 } };
  await source.send(starts.map((runAtMs) => at((runAtMs - T0) / 1000 + 1, "cron_finished", { ...run, runAtMs })));
  const [{ jobId }] = await source.runs();
  const now = Date.UTC(2026, 10, 5, 7, 13);
  const scope = { instanceIds: [source.id], from: now - 60 * DAY_MS, to: now };

  for (const isRolledUp of [false, true]) {
    if (isRolledUp) while (await rollUp(db, now));
    for (const name of ZONES.slice(0, 4)) {
      const [zone, expected] = [zoneNamed(name), {}];
      const days = starts.map((start) => dayIn(name, start));
      for (const day of days) expected[day] = (expected[day] ?? 0) + 1;
      const { byDay, month } = await readUsageReport(db, scope, now, zone);
      const { calendar } = await readJobHistory(db, jobId, scope, now, zone);
      const { buckets } = await readStatusSeries(db, scope, zone);
      expect(Object.fromEntries(byDay.map(({ key, runs }) => [key, runs])), name).toEqual(expected);
      expect(Object.fromEntries(calendar.map(({ day, runs }) => [day, runs])), name).toEqual(expected);
      expect(Object.fromEntries(buckets.filter(({ ok }) => ok).map((bar) => [dayIn(name, bar.at), bar.ok]))).toEqual(
        expected,
      );
      expect(month.soFarUsd, name).toBe(days.filter((day) => day * DAY_MS >= Date.UTC(2026, 10)).length);
    }
  }
});
