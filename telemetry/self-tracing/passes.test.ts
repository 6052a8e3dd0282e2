import { expect, test } from "vitest";
import { isWorthExporting } from "./passes.ts";

/** Returns the seconds at which a loop that runs every second for 10 minutes exports a pass. */
function exportedSeconds(passAt) {
  const exported = [];
  for (let second = 0; second < 600; second++) {
    const { ms = 2, errorType } = passAt(second);
    const pass = { name: "Loop", startedAt: second * 1000, endedAt: second * 1000 + ms, errorType, children: [] };
    if (isWorthExporting(pass, exported.at(-1))) exported.push(pass);
  }
  return exported.map(({ startedAt }) => startedAt / 1000);
}

test("an idle loop exports its first pass, and then one every five minutes", () => {
  expect(exportedSeconds(() => ({}))).toEqual([0, 300]);
});

test("every slow pass is exported", () => {
  expect(exportedSeconds((second) => ({ ms: second === 400 || second === 401 ? 50 : 49 }))).toEqual([0, 300, 400, 401]);
});

test("an outage exports its first failure and the recovery, not each failure", () => {
  const passAt = (second) => (second >= 100 && second < 350 ? { errorType: "ECONNREFUSED" } : {});
  expect(exportedSeconds(passAt)).toEqual([0, 100, 350]);
});
