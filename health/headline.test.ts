import { expect, test } from "vitest";
import { headlineOf } from "./headline.ts";

const WARNING = { severity: "warning", rule: "failed" };
const SILENT = { severity: "critical", rule: "silent", title: "mini is silent" };

test.each([
  ["healthy healthy disabled removed", [], "ok", "All 2 jobs are healthy."],
  ["healthy unknown", [], "ok", "All is well: 1 job healthy, 1 yet to run."],
  ["unknown", [], "idle", "Nothing is wrong, with 1 job yet to run."],
  ["removed", [], "idle", "Nothing is wrong, and no job is scheduled."],
  ["healthy failing", [], "warning", "No incident is open, but 1 job did not succeed last time."],
  ["healthy degraded", [], "warning", "No incident is open, but 1 of 2 jobs needs attention."],
  ["healthy unknown:stale", [], "idle", "No job is failing, but 1 of 2 jobs has not been seen for over a week."],
  ["healthy degraded", [WARNING], "warning", "1 of 2 jobs needs attention: 1 open incident."],
  [
    "failing failing",
    [WARNING, { severity: "critical" }],
    "critical",
    "2 of 2 jobs need attention: 2 open incidents, 1 critical.",
  ],
  ["healthy", [WARNING], "warning", "No job is failing, but there is 1 open incident."],
  ["healthy unknown:no_saved_successes", [], "ok", "All is well: 1 job healthy, 1 unconfirmed."],
  ["unknown unknown:no_saved_successes", [], "idle", "Nothing is wrong, with 1 job yet to run, 1 unconfirmed."],
  ["healthy", [{ ...SILENT, title: "n8n has stopped executing" }], "critical", "n8n has stopped executing."],
  ["healthy", [SILENT], "critical", "mini is silent."],
  [
    "failing healthy",
    [SILENT, SILENT, WARNING],
    "critical",
    "2 instances are silent, and 1 of 2 jobs needs attention.",
  ],
])("jobs that are %s, with %j", (healths, incidents, tone, text) => {
  expect(
    headlineOf(
      healths.split(" ").map((words) => ({ health: words.split(":")[0], healthReason: words.split(":")[1] })),
      incidents,
    ),
  ).toEqual({ tone, text });
});
