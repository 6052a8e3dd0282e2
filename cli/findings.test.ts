import { expect, test } from "vitest";
import { readInstanceSummary } from "@/db/queries/instance-summary.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { checkInstance } from "@/health/check.ts";
import { jobIdOf } from "@/ingest/ids.ts";
import { finished, importTree, job, lines, pretty } from "@/ingest/testing/history-files.ts";
import { createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { describeFindings } from "./findings.ts";
import { SentRuns } from "./sent-runs.ts";

const db = await testDatabase();
const DAY = 86_400_000;
const MAY_28 = Date.UTC(2026, 4, 28, 20, 26, 40);
const TIME = "from=2026-05-28T00:00:00Z&to=2026-05-30T21:00:00Z";
const usage = { input_tokens: 1_000_000, output_tokens: 0 };

test("an import ends with the failing jobs, the suspect runs and the cost, once the runs are reviewed", async () => {
  const { id } = await createTestInstance(db);
  expect(await readInstanceSummary(db, id, T0)).toEqual({ isFinal: true, history: null });
  const reply = {
    provider: "openai",
    model: "gpt-4o-mini",
    usage,
    summary: "I could not reach the server, so no report today",
  };
  await importTree(db, id, {
    "cron/jobs.json": pretty({ version: 1, jobs: [job("a", { name: "Nightly\u001b[2Jreport" }), job("b")] }),
    "cron/runs/a.jsonl": lines([0, 1, 2].map((n) => finished("a", MAY_28 + n * DAY, n < 2 ? { error: "boom" } : {}))),
    "cron/runs/b.jsonl": lines([finished("b", MAY_28, reply)]),
  });
  expect((await readInstanceSummary(db, id, T0)).isFinal).toBe(false);
  await checkInstance(db, id, T0);
  const { isFinal, history } = await readInstanceSummary(db, id, T0);
  const [a, b] = [jobIdOf(id, "a"), jobIdOf(id, "b")];
  expect(isFinal).toBe(true);
  expect(describeFindings(history, "", id)).toEqual([
    "",
    "Found in 4 runs, 28 May to 30 May 2026:",
    `Failed: 2 runs.  /runs?instance=${id}&status=failed,timed_out,interrupted&cancelled=excluded`,
    `  Nightly [2Jreport: 2 of 3 runs  /jobs/${a}?${TIME}`,
    `Reported success, but probably did not do its work: 1 run.  /runs?instance=${id}&flag=suspect`,
    `  b: 1 of 1 run  /runs?job=${b}&flag=suspect`,
    `Cost: $0.15, including estimates at list price.  /usage?instance=${id}&${TIME}`,
    `  b: $0.15  /runs?job=${b}&sort=costUsd`,
    "",
    `Open this history: /?instance=${id}&${TIME}`,
  ]);
});

test("with an ingest key, failures are counted from what was sent, and each run counts once", () => {
  const sent = new SentRuns();
  const run = (runAtMs, status) => ({ eventType: "cron_finished", jobId: "a", runAtMs, status });
  expect(sent.findings("i")).toBeUndefined();
  sent.add(lines([run(MAY_28, "error"), run(MAY_28, "error"), run(T0 + DAY, "error")]), T0);
  sent.add(
    lines([run(MAY_28 + 2 * DAY, "ok"), { eventType: "job_changed", jobId: "a", definition: { name: "Report" } }]),
    T0,
  );
  expect(describeFindings(sent.findings("i"), "", "i")).toEqual(
    expect.arrayContaining([
      `  Report: 1 of 2 runs  /jobs/${jobIdOf("i", "a")}?${TIME}`,
      `  Cost  /usage?instance=i&${TIME}`,
    ]),
  );
});
