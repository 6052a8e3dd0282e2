import fc from "fast-check";
import { expect, test } from "vitest";
import { scheduleInWords } from "@/format/schedule.ts";
import { timetableOf } from "@/health/slots/timetable.ts";
import { scheduleOf } from "./schedules.ts";
import { scheduleTrigger } from "./testing/mock-n8n.ts";

const cronNode = (...item) => ({ type: "n8n-nodes-base.cron", parameters: { triggerTimes: { item } } });
const timetable = (schedule) => timetableOf("w", { schedule, payload: { kind: "external", scheduler: "n8n" } });

test.each([
  [scheduleTrigger({}), { expr: "0 0 * * *" }],
  [{ type: "n8n-nodes-base.scheduleTrigger", parameters: {} }, { expr: "0 0 * * *" }],
  [scheduleTrigger({ triggerAtHour: 9, triggerAtMinute: 30 }), { expr: "30 9 * * *" }],
  [scheduleTrigger({ field: "seconds" }), { everyMs: 30_000 }],
  [scheduleTrigger({ field: "minutes" }), { expr: "*/5 * * * *" }],
  [scheduleTrigger({ field: "minutes", minutesInterval: 7 }), { everyMs: 420_000 }],
  [scheduleTrigger({ field: "hours", hoursInterval: 6, triggerAtMinute: 5 }), { expr: "5 */6 * * *" }],
  [scheduleTrigger({ field: "hours", hoursInterval: 5 }), { kind: "irregular", otherRules: ["Every 5 hours"] }],
  [scheduleTrigger({ daysInterval: 3 }), { kind: "irregular", otherRules: ["Every 3 days"] }],
  [scheduleTrigger({ field: "weeks" }), { expr: "0 0 * * 0" }],
  [scheduleTrigger({ field: "weeks", triggerAtDay: [1, 5], triggerAtHour: 8 }), { expr: "0 8 * * 1,5" }],
  [scheduleTrigger({ field: "months", triggerAtDayOfMonth: 15 }), { expr: "0 0 15 * *" }],
  [scheduleTrigger({ field: "cronExpression", expression: "15 0 7 * * 1-5" }), { expr: "0 7 * * 1-5" }],
  [scheduleTrigger({ field: "cronExpression", expression: "={{ $vars.when }}" }), { kind: "irregular" }],
  [scheduleTrigger({ triggerAtHour: "={{ 3 }}" }), { kind: "irregular" }],
  [cronNode({}), { expr: "0 14 * * *" }],
  [cronNode({ mode: "everyWeek", weekday: "0", hour: 6 }), { expr: "0 6 * * 0" }],
  [cronNode({ mode: "everyX" }), { kind: "irregular", otherRules: ["Every 2 hours"] }],
  [{ type: "n8n-nodes-base.interval", parameters: { interval: 2, unit: "hours" } }, { everyMs: 7_200_000 }],
])("%j has the schedule %j", (node, expected) => {
  expect(scheduleOf([node], "UTC")).toMatchObject(expected);
});

test("a disabled trigger and a webhook make no schedule", () => {
  const nodes = [
    { ...scheduleTrigger({}), disabled: true },
    { type: "n8n-nodes-base.webhook", parameters: {} },
  ];
  expect(scheduleOf(nodes, "UTC")).toBeUndefined();
});

test("several rules are all due, in the workflow's zone, and are all described", () => {
  const nodes = [scheduleTrigger({ triggerAtHour: 9 }, { daysInterval: 3 }), cronNode({ hour: 17, minute: 30 })];
  const schedule = scheduleOf(nodes, "Asia/Kolkata");
  const first = timetable(schedule).after(Date.UTC(2026, 0, 1));
  expect([first, timetable(schedule).after(first)]).toEqual([Date.UTC(2026, 0, 1, 3, 30), Date.UTC(2026, 0, 1, 12)]);
  expect(scheduleInWords(schedule, null)).toBe("Daily at 09:00 (Kolkata); Daily at 17:30 (Kolkata); Every 3 days");
});

test("without a zone, only a schedule that does not depend on it has slots", () => {
  expect(timetable(scheduleOf([scheduleTrigger({ triggerAtHour: 9 })], null))).toBeUndefined();
  expect(timetable(scheduleOf([scheduleTrigger({ field: "minutes" })], null)).after(0)).toBe(300_000);
});

test("any parameters give a schedule that can be described, and whose slots move forward", () => {
  const value = fc.oneof(fc.integer({ min: -1, max: 70 }), fc.jsonValue({ maxDepth: 1 }));
  const units = ["seconds", "minutes", "hours", "days", "weeks", "months"];
  const names = [...units.map((unit) => `${unit}Interval`), "triggerAtHour", "triggerAtDay", "expression", "value"];
  const rule = fc.record(
    {
      field: fc.constantFrom(...units, "cronExpression", "constructor"),
      mode: fc.constantFrom("everyX", "custom", "everyMonth"),
      ...Object.fromEntries(names.map((name) => [name, value])),
    },
    { requiredKeys: [] },
  );
  const property = fc.property(rule, (parameters) => {
    const schedule = scheduleOf([scheduleTrigger(parameters), cronNode(parameters)], "UTC");
    expect(scheduleInWords(schedule, null)).not.toMatch(/NaN|undefined/);
    if (schedule.kind !== "irregular") expect(timetable(schedule).after(1e12)).toBeGreaterThan(1e12);
  });
  fc.assert(property, { seed: 16, numRuns: 100 });
});
