import { expect, test } from "vitest";
import { conditionOf } from "./job-health.ts";

const DAY = 86_400_000;
const LAST_RUN = Date.UTC(2026, 4, 31, 15);
const STATUSES = { ".": "ok", x: "failed", m: "missed" };

/** `pattern` has one letter for each run, oldest first. */
function judge(pattern, { daysAgo = 0, gapDays = 1, ...more } = {}) {
  const outcomes = [...pattern].reverse().map((letter, n) => [STATUSES[letter], LAST_RUN - n * gapDays * DAY]);
  const evidence = { isEnabled: true, isRemoved: false, lastRunAt: LAST_RUN, outcomes, schedule: null, ...more };
  const { health, healthReason } = conditionOf(evidence, LAST_RUN + daysAgo * DAY);
  return healthReason ?? health;
}
const cron = (expr) => ({ kind: "cron", expr });

test.each([
  ["xxxxxxxxx.", {}, "fails_often"],
  ["x..x...x..", {}, "fails_often"],
  ["...x...x..", {}, "healthy"],
  ["xxxxx.....", {}, "healthy"],
  ["mmmmmmmmm.", {}, "healthy"],
  ["..m", {}, "failing"],
  ["..x", { daysAgo: 199 }, "failing"],
  ["...", { hasIncident: true }, "incident"],
  ["", {}, "no_runs"],
  ["...", { daysAgo: 199, schedule: cron("0 3 * * *") }, "stale"],
  ["...", { daysAgo: 6, schedule: cron("* * * * *") }, "healthy"],
  [".", { daysAgo: 199, schedule: cron("0 15 31 5 *") }, "healthy"],
  [".", { daysAgo: 30, schedule: { ...cron("0 0 1 * *"), tz: "Asia/Tokyo" } }, "healthy"],
  [".", { daysAgo: 40, schedule: cron("0 0 1 * *") }, "stale"],
  [".", { daysAgo: 20, schedule: { kind: "every", everyMs: 14 * DAY } }, "healthy"],
  [".", { daysAgo: 22, schedule: { kind: "every", everyMs: 14 * DAY } }, "stale"],
  ["...", { daysAgo: 20, schedule: cron("0 3 * * *"), isConditional: true }, "healthy"],
  ["...", { daysAgo: 35, gapDays: 30 }, "healthy"],
  // Crontab next runs this on Sunday 21 June, the first Sunday that is also one of its days. OpenClaw runs it on 7 June.
  [".", { daysAgo: 20, schedule: cron("0 3 */10 * 0"), isExternal: true }, "healthy"],
  [".", { daysAgo: 29, schedule: cron("0 3 */10 * 0"), isExternal: true }, "stale"],
  [".", { daysAgo: 20, schedule: cron("0 3 */10 * 0") }, "stale"],
  [".", { daysAgo: 20, schedule: cron("0 3 1,11,21 * 0"), isExternal: true }, "stale"],
  ["...", { daysAgo: 9, schedule: cron("not a schedule") }, "stale"],
])("the runs %j, with %j, are %s", (pattern, options, expected) => {
  expect(judge(pattern, options)).toBe(expected);
});
