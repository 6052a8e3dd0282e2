import { expect, test } from "vitest";
import { formatCost, formatDuration } from "./numbers.ts";

test.each([
  [null, "–"],
  [0, "0 ms"],
  [999.6, "1.0 s"],
  [59_960, "1 min"],
  [130_000, "2 min 10 s"],
  [3_599_900, "1 h"],
  [38 * 3_600_000 + 600_000, "38 h 10 min"],
  [3 * 86_400_000, "3 d"],
])("%s ms is formatted as %s", (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});

test.each([
  [null, "–"],
  [0, "$0.00"],
  [0.0001, "<$0.001"],
  [0.01863, "$0.019"],
  [0.05, "$0.05"],
  [0.0996, "$0.10"],
  [0.5304, "$0.53"],
  [0.9999, "$1.00"],
  [1234.5, "$1,234.50"],
])("%s dollars is formatted as %s", (usd, text) => {
  expect(formatCost(usd)).toBe(text);
});
