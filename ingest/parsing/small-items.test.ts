import { expect, test } from "vitest";
import { INGEST_LIMITS } from "./limits.ts";
import { isSmallAndStorable } from "./small-items.ts";

const { eventFields, eventNesting, eventValues, eventCharacters } = INGEST_LIMITS;

test("an ordinary event is small and storable", () => {
  expect(isSmallAndStorable({ eventType: "tool_call", ts: 1, args: { list: [null, true, "é😀"] } })).toBe(true);
});

test.each([
  ["too many fields", Object.fromEntries(Array.from({ length: eventFields + 1 }, (_, n) => [n, 0]))],
  ["too many levels", JSON.parse("[".repeat(eventNesting + 1) + "]".repeat(eventNesting + 1))],
  ["too many values", { list: Array(eventValues).fill(0) }],
  ["text that is too long once it is escaped", { text: "\u0001".repeat(eventCharacters / 6 + 1) }],
  ["a key that is too long", { ["k".repeat(eventCharacters)]: 0 }],
  ["a NUL in its last value", { args: [{ text: "a\0" }] }],
  ["a NUL before other values", { text: "a\0", more: 1, last: {} }],
  ["a lone surrogate in a key", { args: { "\ud800": 1 } }],
])("an item with %s is not", (_name, item) => {
  expect(isSmallAndStorable(item)).toBe(false);
});
