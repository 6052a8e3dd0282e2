import fc from "fast-check";
import { expect, test } from "vitest";
import { currentOrNextWindow, recurrenceSchema } from "./recurrence.ts";

const DAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const [MINUTE, HOUR] = [60_000, 3_600_000];
const iso = (time) => (Number.isFinite(time) ? new Date(time).toISOString().slice(5, 16) : "never");

test.each([
  ["across midnight", "22:00", "07:00", ["fri"], "12-26T03:00", "12-25T21:00", "12-26T06:00"],
  ["at its end", "22:00", "07:00", undefined, "12-26T06:00", "12-26T21:00", "12-27T06:00"],
  ["over a weekend", "00:00", "00:00", ["sat", "sun"], "12-24T12:00", "12-25T23:00", "12-27T23:00"],
  ["without a gap", "09:00", "09:00", undefined, "12-24T12:00", "12-24T08:00", "never"],
  ["in a short night", "22:00", "07:00", undefined, "03-28T20:00", "03-28T21:00", "03-29T05:00"],
  ["from a skipped time", "02:30", "04:00", ["sun"], "03-28T20:00", "03-29T01:00", "03-29T02:00"],
  ["that is skipped", "02:00", "02:45", ["sun"], "03-22T12:00", "04-05T00:00", "04-05T00:45"],
  ["up to a repeated hour", "01:00", "02:00", ["sun"], "10-24T20:00", "10-24T23:00", "10-25T00:00"],
  ["in a repeated hour", "02:15", "02:45", ["sun"], "10-24T20:00", "10-25T00:15", "10-25T01:45"],
])("a window in Berlin %s", (_, start, end, days, now, from, to) => {
  const recurrence = recurrenceSchema.parse({ timeZone: "Europe/Berlin", start, end, days });
  const window = currentOrNextWindow(recurrence, Date.parse(`2026-${now}Z`));
  expect([iso(window.from), iso(window.to)]).toEqual([from, to]);
});

test("a window is open when the zone's clocks show a time within it", () => {
  const clocks = [
    ["Europe/Berlin", "2026-03-29"],
    ["America/New_York", "2026-11-01"],
    ["America/Santiago", "2026-09-06"],
    ["Australia/Lord_Howe", "2026-04-05"],
    ["Asia/Kathmandu", "2026-06-01"],
    ["Pacific/Kiritimati", "2026-12-31"],
  ].map(([timeZone, date]) => ({
    timeZone,
    around: Date.parse(date),
    format: new Intl.DateTimeFormat("en-GB", { timeZone, weekday: "short", hour: "2-digit", minute: "2-digit" }),
  }));
  const time = fc.integer({ min: 0, max: 95 }).map((n) => new Date(n * 15 * MINUTE).toISOString().slice(11, 16));
  const cases = fc.record({
    clock: fc.constantFrom(...clocks),
    days: fc.subarray(DAYS, { minLength: 1 }),
    start: time,
    end: time,
    quarters: fc.integer({ min: -150, max: 150 }),
  });
  fc.assert(
    fc.property(cases, ({ clock: { timeZone, around, format }, days, start, end, quarters }) => {
      const shows = (at) => {
        const [day, local] = format.format(at).toLowerCase().split(/,? /);
        if (start < end) return days.includes(day) && local >= start && local < end;
        return (days.includes(day) && local >= start) || (days.includes(DAYS.at(DAYS.indexOf(day) - 1)) && local < end);
      };
      const now = around + quarters * 15 * MINUTE;
      const { from, to } = currentOrNextWindow({ timeZone, days, start, end }, now);
      expect(to).toBeGreaterThan(Math.max(from, now));
      if (shows(now)) expect(from).toBeLessThanOrEqual(now);
      // Clocks that go back can leave a window and enter it again, and it stays open in between.
      else if (from <= now) expect([1, 2, 3, 4].some((n) => shows(now - (n * HOUR) / 4))).toBe(true);
      else expect([shows(from - MINUTE), shows(from)]).toEqual([false, true]);
      if (Number.isFinite(to)) expect([shows(to - MINUTE), shows(to)]).toEqual([true, false]);
    }),
    { seed: 1, numRuns: Number(process.env.PROPERTY_RUNS ?? 300) },
  );
});
