import { expect, test } from "vitest";
import { hourRanges, quietestClockHour } from "./describe.ts";

test.each([
  [[], []],
  [[4], ["04:00 to 05:00"]],
  [
    [0, 1, 12, 22, 23],
    ["12:00 to 13:00", "22:00 to 02:00"],
  ],
  [[...Array(24).keys()], ["All day"]],
])("the hours %j are %j", (hours, ranges) => {
  expect(hourRanges(hours)).toEqual(ranges);
});

test("the quietest hour is judged over all days", () => {
  const day = (counts) =>
    Array.from({ length: 24 }, (_, clockHour) => ({ clockHour, jobCount: counts[clockHour] ?? 5 }));
  expect(quietestClockHour([...day({ 3: 0, 20: 1 }), ...day({ 20: 1 })])).toBe(20);
});
