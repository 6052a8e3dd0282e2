import { expect, test } from "vitest";
import { findToolLoop } from "./tool-loop.ts";

const call = (digest, more) => ({ name: "exec", preview: digest, digest, outcome: "ok", durationMs: 50, ...more });
const times = (count, callsAt) => Array.from({ length: count }, (_, n) => callsAt(n)).flat();
const poll = (more) => call("p", { name: "process", preview: "poll", ...more });

test.each([
  ["one call", times(20, () => call("a"))],
  ["a cycle of calls", times(20, () => [call("a"), call("b"), call("c")])],
  ["a loop after useful work", [...times(50, (n) => call(`${n}`)), ...times(20, () => call("a"))]],
  ["a call that keeps timing out", times(20, () => call("a", { outcome: "error", durationMs: 60_000 }))],
  ["polling a process that does not exist", times(20, () => poll({ outcome: "error" }))],
])("%s is a loop", (_name, calls) => {
  expect(findToolLoop(calls)).toBeDefined();
});

test.each([
  ["polling a process", times(40, () => poll())],
  ["a command that waits", times(40, () => call("a", { durationMs: 30_000 }))],
  [
    "a check after each sleep",
    times(40, () => [call("sleep", { durationMs: 15_000 }), call("a", { outcome: "error" })]),
  ],
  ["running the tests after each edit", times(40, (n) => [call(`edit ${n}`), call("test")])],
  ["a loop that the run has left", [...times(30, () => call("a")), call("b")]],
  ["calls whose arguments are unknown", times(30, () => call(null))],
  ["no call", []],
])("%s is not a loop", (_name, calls) => {
  expect(findToolLoop(calls)).toBeUndefined();
});
