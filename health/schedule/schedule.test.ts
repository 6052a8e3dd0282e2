import fc from "fast-check";
import { expect, test } from "vitest";
import { hourRunsLink } from "@/components/schedule/context.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { rollUp } from "@/db/rollups.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { zoneNamed } from "@/db/zones.ts";
import { boot, createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { timetableOf } from "../slots/timetable.ts";
import { DAY, HOUR, MINUTE } from "../words.ts";
import { dueTimesOf } from "./due-times.ts";
import { readSchedule } from "./schedule.ts";
import { weekOf } from "./week.ts";

const db = await testDatabase();
const weekIn = (zone, date) => weekOf(zoneNamed(zone), Date.parse(date) / DAY);
const cron = (expr, rest) => ({ schedule: { kind: "cron", expr, ...rest } });
const MONDAY = Date.parse("2026-12-14");
const NOW = MONDAY + 2 * DAY + 12 * HOUR + 10 * MINUTE;

async function gatewayWith(definitions, runs = [], heartbeat = {}) {
  const [source, at] = [await createTestInstance(db), boot("a")];
  const seconds = (time) => (time - T0) / 1000;
  await source.send(
    [
      ...Object.entries(definitions).map(([name, definition]) =>
        at(seconds(MONDAY), "job_changed", {
          jobId: name,
          digest: name,
          definition: { name, enabled: true, ...definition },
        }),
      ),
      ...runs.map(([jobId, runAtMs, fields]) =>
        at(seconds(runAtMs) + 1, "cron_finished", { jobId, runAtMs, durationMs: 900, status: "ok", ...fields }),
      ),
      at(seconds(NOW), "heartbeat", { timeZone: "UTC", ...heartbeat }),
    ],
    NOW,
  );
  return (zone = "UTC", date = "2026-12-16", chosenTime = undefined) =>
    readSchedule(db, { instanceIds: [source.id] }, weekIn(zone, date), NOW, chosenTime);
}

const namesOf = (jobs) => jobs.map(({ name }) => name);

test.each([
  ["Europe/Berlin", "2026-03-29", "2026-03-22T23:00Z", 167, [0, 1, 3, 4]],
  ["Europe/Berlin", "2026-10-25", "2026-10-18T22:00Z", 169, [0, 1, 2, 2]],
  ["America/Santiago", "2026-09-06", "2026-08-31T04:00Z", 167, [1, 2, 3, 4]],
  ["Australia/Lord_Howe", "2026-04-05", "2026-03-29T13:00Z", 169, [0, 1, 1, 2]],
  ["Asia/Kathmandu", "2026-12-20", "2026-12-13T18:15Z", 168, [0, 1, 2, 3]],
])("in %s, the week that ends on %s begins at %s and has %i hours", (zone, sunday, from, length, firstHours) => {
  const { hours, ...week } = weekIn(zone, sunday);
  expect([week.from, hours.length]).toEqual([Date.parse(from), length]);
  expect([week.from, ...hours.map(({ to }) => to)]).toEqual([...hours.map((hour) => hour.from), week.to]);
  const ofSunday = hours.filter(({ day }) => day === week.firstDay + 6);
  expect(ofSunday.slice(0, 4).map(({ clockHour }) => clockHour)).toEqual(firstHours);
});

test("a cron job is due in the same hours as its timetable says, with its stagger and across a clock change", async () => {
  const week = weekIn("Australia/Adelaide", "2026-10-04");
  const scheduler = { timeZone: "Australia/Sydney", version: null };
  const expressions = fc.constantFrom(
    "0 * * * *",
    "30 2 * * *",
    "* 9 * * 1",
    "*/2 1-3 * * 0",
    "59 23 * * 0",
    "0 0 1 1 *",
  );
  const hoursOf = (times) => [...new Set(times.map((time) => week.hours.findIndex(({ to }) => time < to)))];
  await fc.assert(
    fc.asyncProperty(
      expressions,
      fc.constantFrom(undefined, 0, 3 * HOUR),
      fc.uuid(),
      async (expr, staggerMs, sourceId) => {
        const definition = cron(expr, { staggerMs });
        const timetable = timetableOf(sourceId, definition, scheduler.timeZone);
        const expected = [];
        for (let time = timetable.after(week.from - 1); time < week.to; time = timetable.after(time))
          expected.push(time);
        const due = await dueTimesOf({ sourceId, definition }, scheduler, week, 0);
        expect(hoursOf(due.times)).toEqual(hoursOf(expected));
        if (due.isFixed) expect(due.times).toEqual(expected);
      },
    ),
    { seed: 16, numRuns: 20 },
  );
});

test("past hours show how their runs ended, in any zone, before and after rolling up", async () => {
  const nine = MONDAY + 9 * HOUR;
  const polls = Array.from({ length: 12 }, (_, n) => [
    "poll",
    nine + n * 5 * MINUTE,
    n === 0 && { status: "error", error: "boom" },
  ]);
  const read = await gatewayWith({}, [
    ["brief", nine + 10 * MINUTE],
    ["sync", nine + 40 * MINUTE, { status: "error", error: "boom" }],
    ["sync", nine + 45 * MINUTE],
    ["sync", MONDAY - MINUTE],
    ...polls,
  ]);
  const [utc, india] = [await read(), await read("Asia/Kolkata")];
  const busy = ({ hours }) => hours.filter(({ jobCount }) => jobCount > 0);
  expect(busy(utc)).toMatchObject([
    {
      clockHour: 9,
      jobCount: 2,
      jobs: [{ name: "sync" }, { name: "brief" }],
      ran: { runs: 3, ok: 2, failed: 1 },
      frequent: { ran: { runs: 12, failed: 1 } },
    },
  ]);
  expect(utc.frequentJobs).toMatchObject([{ name: "poll", ran: { runs: 12, ok: 11, failed: 1 } }]);
  expect(utc.freeClockHours).toEqual([...Array(24).keys()].filter((hour) => hour !== 9));
  expect(busy(india).map(({ clockHour, ran, frequent }) => [clockHour, ran.runs, frequent.ran.runs])).toEqual([
    [5, 1, 0],
    [14, 1, 6],
    [15, 2, 6],
  ]);
  while (await rollUp(db, NOW));
  expect([await read(), await read("Asia/Kolkata")]).toEqual([utc, india]);
});

test("coming hours name their jobs, rarest first, and keep frequent jobs apart", async () => {
  const friday = MONDAY + 4 * DAY + 9 * HOUR;
  const read = await gatewayWith({
    "a twice": cron("5 9,21 * * *"),
    daily: cron("30 10 * * *", { tz: "Europe/Berlin" }),
    once: { schedule: { kind: "at", at: new Date(friday + 50 * MINUTE).toISOString() } },
    interval: { schedule: { kind: "every", everyMs: 3 * DAY, anchorMs: MONDAY + DAY + 9 * HOUR } },
    poll: cron("* * * * * *"),
    tick: { schedule: { kind: "every", everyMs: 1000 } },
    paused: { ...cron("0 3 * * *"), enabled: false },
    conditional: { ...cron("0 4 * * *"), trigger: { script: "check()" } },
    broken: cron("not cron"),
  });
  const schedule = await read("UTC", "2026-12-16", friday);
  const hour = schedule.hours.find(({ from }) => from === friday);
  expect(hour).toMatchObject({ jobCount: 4, dueCount: 4, frequent: { dueCount: 2 }, isOverloaded: false });
  expect(namesOf(hour.jobs)).toEqual(["daily", "interval", "once"]);
  expect(schedule.dueInHour.map(({ name, at }) => `${name} ${(at - friday) / MINUTE}`)).toEqual([
    "interval 0",
    "poll 0",
    "tick 0",
    "a twice 5",
    "daily 30",
    "once 50",
  ]);
  expect(schedule.hours.map(({ frequent }) => frequent.dueCount)).toEqual(
    schedule.hours.map(({ to }) => (to > NOW ? 2 : 0)),
  );
  expect(schedule.freeClockHours).toHaveLength(22);
  expect(namesOf(schedule.unpredictableJobs)).toEqual(["broken", "conditional"]);
  expect(await read("UTC", "2026-12-09")).toMatchObject({ dueJobCount: 0, frequentJobs: [], unpredictableJobs: [] });
});

test("jobs that are due in one minute pile up, and overload the hour if the gateway cannot run them all", async () => {
  const together = (name, count, expr) => Array.from({ length: count }, (_, n) => [`${name}${n}`, cron(expr)]);
  const definitions = Object.fromEntries([
    ...together("many", 4, "15 6 * * *"),
    ...together("few", 3, "0 8 * * 5"),
    ...together("pair", 2, "0 7 * * *"),
  ]);
  const { pileUps, hours } = await (await gatewayWith(definitions, [], { runSlots: 3 }))();
  expect(pileUps.map(({ at, occurrences, jobs }) => [new Date(at).toISOString(), occurrences, jobs.length])).toEqual([
    ["2026-12-17T06:15:00.000Z", 4, 4],
    ["2026-12-18T08:00:00.000Z", 1, 3],
  ]);
  expect(hours.filter(({ isOverloaded }) => isOverloaded).map(({ clockHour }) => clockHour)).toEqual([6, 6, 6, 6]);
  expect(await (await gatewayWith(definitions, [], { cronEnabled: false }))()).toMatchObject({
    dueJobCount: 0,
    pileUps: [],
  });
});

test("an hour's link lists the runs that it counts, and no heartbeat outside a job", async () => {
  const [source, at] = [await createTestInstance(db), boot("a")];
  await source.send([
    at(1, "cron_finished", { jobId: "brief", runAtMs: T0, durationMs: 900, status: "ok" }),
    at(2, "turn_start", { runId: "beat", trigger: "heartbeat" }),
    at(3, "turn_end", { runId: "beat", status: "ok", final: true }),
  ]);
  expect((await source.runs()).map(({ kind }) => kind).sort()).toEqual(["cron", "heartbeat"]);
  const week = weekOf(zoneNamed("UTC"), Math.floor(T0 / DAY));
  const { hours } = await readSchedule(db, { instanceIds: [source.id] }, week, T0 + HOUR);
  const hour = hours.find(({ ran }) => ran.runs > 0);
  const { searchParams } = new URL(
    hourRunsLink({ parameters: { instance: source.id } }, hour),
    "http://tidewatch.test",
  );
  const { items } = await listRuns(db, runQuerySchema.parse(Object.fromEntries(searchParams)));
  expect([hour.ran.runs, items.map(({ kind }) => kind)]).toEqual([1, ["cron"]]);
});
