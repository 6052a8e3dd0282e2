import { expect, test } from "vitest";
import { Backlogs } from "./backlogs.ts";

/** Sends a batch every 100 ms until `lastBatchAt`, and returns the times, 400 ms apart, at which a check starts. */
function checkTimes(runsPerBatch, lastBatchAt, until) {
  const backlogs = new Backlogs();
  const times = [];
  for (let now = 0; now <= until; now += 100) {
    if (now <= lastBatchAt) backlogs.noteBatch("busy", runsPerBatch, now);
    expect(backlogs.startCheck("quiet", now)).toBe(true);
    if (now > 0 && now % 400 === 0 && backlogs.startCheck("busy", now)) times.push(now);
  }
  return times;
}

test("a steady flow of a few runs delays no check", () => {
  expect(checkTimes(5, 1200, 1200)).toEqual([400, 800, 1200]);
});

test("a check waits for the end of a backlog, but for no more than about three seconds", () => {
  expect(checkTimes(50, 1000, 2000)).toEqual([1600, 2000]);
  expect(checkTimes(undefined, 7000, 7000)).toEqual([3200, 6400]);
});
