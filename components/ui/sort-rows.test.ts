import { expect, test } from "vitest";
import { sortRows } from "./sort-rows.ts";

const ROWS = Object.entries({ a: 2, b: undefined, c: 10, d: 2, e: undefined, f: 0 });

test.each([
  [false, "fadcbe"],
  [true, "cadfbe"],
])("unknown values are last and ties keep their order (descending: %s)", (isDescending, expected) => {
  const sorted = sortRows(ROWS, ([, value]) => value, isDescending);
  expect(sorted.map(([name]) => name).join("")).toBe(expected);
});
