import { expect, test } from "vitest";
import { countChanges } from "@/telemetry/counting/count.ts";
import { readExportEnvironment } from "@/telemetry/destination.ts";
import { openApi } from "./api.ts";
import { earlierDatabase, migrated, readFixture, recordedBody } from "./fixtures.ts";

/* These schemas are older than the first fixture, so they are filled with that fixture's rows. */

const fixture = readFixture("1");

test("a database from before metrics and advice keeps its runs, and its open run is counted when it ends", async () => {
  const { url, sql } = await earlierDatabase(fixture, 4);
  expect(await sql`select from pg_tables where tablename = 'uncounted'`).toHaveLength(0);
  await sql`update settings set value = value - 'retiredModels' where name = 'rules'`;
  await sql`update runs set needs_review = status = 'failed'`;
  const stored = (await sql`select * from runs order by id`).map(({ needs_review: _needsReview, ...run }) => run);
  const unreviewed = stored.filter(({ status }) => status === "failed").map(({ id }) => ({ run_id: id }));
  expect(unreviewed).not.toEqual([]);

  const now = fixture.recordedAt;
  const api = openApi(await migrated(url), now);
  expect([...(await sql.unsafe("select * from runs order by id"))]).toMatchObject(stored);
  expect([...(await sql`select run_id from pending_reviews order by 1`)]).toEqual(unreviewed);
  expect(await api.get("/runs")).toMatchObject(recordedBody(fixture, "/runs"));
  expect(await api.get("/rules")).toMatchObject({ graceMinutes: 9, retiredModels: [] });

  await api.ingest(fixture.ingestKey, [{ eventType: "turn_end", runId: "open", ts: now, status: "ok", final: true }]);
  await countChanges(api.db, { environment: readExportEnvironment({}), baseUrl: "", version: "" }, now);
  const { kind } = recordedBody(fixture, "/runs").items.find(({ status }) => status === "running");
  const [{ totals }] = await sql`select totals from metric_totals where key = ${`(${kind})`}`;
  expect(totals).toMatchObject({ ok: 1, calls: 1 });
  expect((await api.get("/report")).advice).toEqual([]);
});

test.each([
  [89, 90],
  [91, null],
])("a database from before retention, with runs %i days old, keeps timelines for %s days", async (age, days) => {
  const { url, sql } = await earlierDatabase(fixture, 6);
  await sql`update settings set value = '{"silenceMinutes": 25}' where name = 'runs'`;
  // The migration compares with the database's clock, which a test cannot set.
  await sql`update runs set started_at = now() - make_interval(days => ${age})`;

  const api = openApi(await migrated(url), fixture.recordedAt);
  expect(await api.get("/settings")).toMatchObject({ silenceMinutes: 25, timelineDays: days, runDays: null });
});

test("a database from before daily rollups gives the same usage and tool statistics", async () => {
  const { url, sql } = await earlierDatabase(fixture, 6);
  expect(await sql`select from run_hours`).not.toHaveLength(0);
  const api = openApi(await migrated(url), fixture.recordedAt);
  await api.expectResponses(
    ["/usage", "/tools"].map((name) => fixture.responses.find(({ path }) => path.startsWith(name))),
  );
});
