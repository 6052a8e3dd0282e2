import fc from "fast-check";
import { expect, test } from "vitest";
import { formatTime, parseTime } from "./times.ts";

/** A Monday in Berlin, the day after its clocks went forward. */
const NOW = Date.parse("2026-03-30T06:00:00Z");

test.each([
  ["last night", "Europe/Berlin", "2026-03-29T16:00:00Z"],
  [" Last_Night ", "Asia/Kolkata", "2026-03-29T12:30:00Z"],
  ["last night", "America/Los_Angeles", "2026-03-29T01:00:00Z"],
  ["today", "Europe/Berlin", "2026-03-29T22:00:00Z"],
  ["yesterday", "Europe/Berlin", "2026-03-28T23:00:00Z"],
  ["this week", "UTC", "2026-03-30T00:00:00Z"],
  ["this month", "Europe/Berlin", "2026-02-28T23:00:00Z"],
  ["now", "UTC", "2026-03-30T06:00:00Z"],
  ["12h", "UTC", "2026-03-29T18:00:00Z"],
  ["90m", "UTC", "2026-03-30T04:30:00Z"],
  ["2 days ago", "UTC", "2026-03-28T06:00:00Z"],
  ["an hour ago", "UTC", "2026-03-30T05:00:00Z"],
  ["the last 1.5 hours", "UTC", "2026-03-30T04:30:00Z"],
  ["last week", "UTC", "2026-03-23T06:00:00Z"],
  ["999 years", "UTC", "1970-01-01T00:00:00Z"],
  ["2026-03-01", "Europe/Berlin", "2026-02-28T23:00:00Z"],
  ["2026-03-29 02:30", "Europe/Berlin", "2026-03-29T01:30:00Z"],
  ["2026-03-01T10:00:05.250Z", "Europe/Berlin", "2026-03-01T10:00:05.250Z"],
  ["2026-03-01 10:00 UTC", "Europe/Berlin", "2026-03-01T10:00:00Z"],
  ["2026-03-01T10:00-03:00", "Europe/Berlin", "2026-03-01T13:00:00Z"],
])("%j in %s is %s", (text, zone, expected) => {
  expect(parseTime(text, zone, NOW)).toBe(Date.parse(expected));
});

test.each(["soon", "12", "3 fortnights", "2026-02-30", "2026-03-01T25:00", "constructor"])("%j is no time", (text) => {
  expect(parseTime(text, "UTC", NOW)).toBeUndefined();
});

test("a time that an answer shows can be given back", () => {
  const zone = fc.constantFrom("UTC", "Europe/Berlin", "Australia/Lord_Howe", "America/St_Johns");
  fc.assert(
    fc.property(fc.integer({ min: 1e12, max: 2e12 }), zone, (time, timeZone) => {
      const shown = formatTime(time, timeZone);
      expect(formatTime(parseTime(shown, timeZone, NOW), timeZone)).toBe(shown);
    }),
    { seed: 16 },
  );
});
