import { and, sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { createTestInstance } from "@/ingest/testing/source.ts";
import { testDatabase } from "../testing/database.ts";
import { scanForPage } from "./run-index-scans.ts";
import { scanOrSort } from "./run-list-plan.ts";
import { RUN_SORTS, runQuerySchema } from "./run-query.ts";
import { filtersOf, listRuns } from "./runs.ts";

const db = await testDatabase();
const [{ id: instanceId }] = [await createTestInstance(db), await createTestInstance(db)];
await db.$client`
  insert into jobs (instance_id, id, source_id, name, enabled, removed, first_seen_at)
  select ${instanceId}, n, n, 'Job ' || n, true, false, now() from generate_series(0, 19) n`;
// One instance has no runs, no run has a blocked call, and the failed runs are at the low end of every order.
await db.$client`
  insert into runs (instance_id, id, job_id, session_key, status, started_at, ended_at, duration_ms, tool_count,
    block_count, event_count, input_tokens, cost_usd, kind, delivery, flags, evidence, dropped_tool_count, presumed,
    sequenced)
  select ${instanceId}, md5(n::text), nullif(n % 21, 20), 'chat', case when size = 0 then 'failed' else 'ok' end,
    to_timestamp(n / 5), to_timestamp(n / 5 + size), size, size % 7, 0, size, nullif(size, 0), nullif(size % 2, 0),
    'cron', 'unknown', '{}', '{}', 0, false, false
  from generate_series(1, 20000) n, lateral (select n % 10 as size) run`;
await db.$client`analyze`;

function runsRead({ Plans = [], ...node }) {
  const own = (node["Actual Rows"] + (node["Rows Removed by Filter"] ?? 0)) * node["Actual Loops"];
  return Plans.reduce((sum, child) => sum + runsRead(child), node["Relation Name"] === "runs" ? own : 0);
}

test.each(RUN_SORTS.slice(1).flatMap((sort) => ["asc", "desc"].map((order) => ({ sort, order }))))(
  "a page by $sort $order reads few of 20,000 runs",
  async (sorting) => {
    for (const parameters of [sorting, { ...sorting, status: "failed" }]) {
      const { nextCursor } = await listRuns(db, runQuerySchema.parse({ ...parameters, limit: 500 }));
      for (const cursor of [undefined, nextCursor]) {
        const query = runQuerySchema.parse({ ...parameters, limit: 5, cursor });
        const scan = scanForPage(query, and(...(await filtersOf(db, query))));
        const [row] = await db.execute(sql`explain (analyze, format json) ${scan}`);
        expect(runsRead(row["QUERY PLAN"][0].Plan)).toBeLessThan(500);
      }
    }
  },
);

test("few matches are sorted, and so are many if the scan does not end in time", async () => {
  const sort = async () => "sorted";
  const endless = (tx) => tx.execute(sql`select pg_sleep(600)`);
  expect(await scanOrSort(db, sql`id = 'none'`, 10, { sort, scan: async () => "scanned" })).toBe("sorted");
  expect(await scanOrSort(db, sql`status = 'ok'`, 600_000, { sort, scan: async () => "scanned" })).toBe("scanned");
  expect(await scanOrSort(db, sql`status = 'ok'`, 10, { sort, scan: endless })).toBe("sorted");
});
