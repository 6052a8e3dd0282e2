import { describe, expect, test } from "vitest";
import { routeAlerts } from "@/alerts/route.ts";
import { readRecalculation } from "@/db/recalculation.ts";
import { rollUp } from "@/db/rollups.ts";
import { checkInstance, listInstanceIds } from "@/health/check.ts";
import { writeJobRules } from "@/health/settings.ts";
import { recalculateBatch, requestRecalculationIfOutdated } from "@/ingest/recalculate.ts";
import { openApi } from "./api.ts";
import { CORRECTIONS } from "./corrections.ts";
import { migrated, readFixture, recordedBody, releasedDatabase, restoredDatabase } from "./fixtures.ts";

const fixture = readFixture("1");
const now = fixture.recordedAt;
const recorded = recordedBody(fixture, "/runs").items;

describe.each([
  ["migrated database", async () => migrated(await releasedDatabase(fixture))],
  ["restored backup", () => restoredDatabase(fixture)],
])("the %s of version 1", (_name, upgrade) => {
  test("gets today's flags and costs once, and nobody is alerted", async () => {
    const api = openApi(await upgrade(), now);
    const { db } = api;
    const check = async () => {
      for (const id of await listInstanceIds(db)) await checkInstance(db, id, now);
      await routeAlerts(db, { baseUrl: "http://tidewatch.test", now, remindAfterMs: 0 });
    };
    const outputs = async () => [
      ...(await db.$client`
        select (select count(*) from deliveries) as alerts, (select count(*) from actions) as actions,
          (select count(*) from uncounted where run_id is not null) as uncounted`),
    ];
    // For a critical job, one reply that reports a failure is enough for an incident.
    await writeJobRules(db, recorded.find(({ jobName }) => jobName === "server report").jobId, { critical: true });
    const before = await outputs();

    await requestRecalculationIfOutdated(db, now);
    do await check();
    while (await recalculateBatch(db, now));
    await check();
    while (await rollUp(db, now));

    const { items: runs } = await api.get("/runs");
    expect(runs).toMatchObject(recorded.map((run) => ({ ...run, ...CORRECTIONS[run.summary] })));
    const { path } = fixture.responses.find((response) => response.path.startsWith("/usage"));
    expect((await api.get(path)).total.costUsd).toBeCloseTo(0.31 + 0.04175 + 0.0489 + 2 * 0.033, 9);
    expect((await api.get("/incidents?state=open")).items.map(({ title }) => title).sort()).toEqual([
      "cleanup met a new policy block",
      "inbox triage failed 2 times in a row: anthropic rate limit",
      "server report reported success, but probably did not do its work",
    ]);
    expect(await outputs()).toEqual(before);

    await requestRecalculationIfOutdated(db, now);
    expect((await readRecalculation(db)).pass).toBeUndefined();

    const failure = { eventType: "cron_finished", jobId: "no-cost", runAtMs: now, ts: now, status: "error" };
    await api.ingest(fixture.ingestKey, [failure]);
    await check();
    expect(Number((await outputs())[0].alerts)).toBeGreaterThan(Number(before[0].alerts));
  });
});
