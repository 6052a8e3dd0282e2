import { expect, test } from "vitest";
import { hourRanges } from "./describe.ts";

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
