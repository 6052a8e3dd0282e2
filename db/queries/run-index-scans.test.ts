import { and, sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { createTestInstance } from "@/ingest/testing/source.ts";
import { pick, randomFor } from "@/server/demo/random.ts";
import { RUN_STATUSES } from "../enums.ts";
import { jobs } from "../schema/jobs.ts";
import { runs } from "../schema/runs.ts";
import { testDatabase } from "../testing/database.ts";
import { scanForPage } from "./run-index-scans.ts";
import { RUN_SORTS, runQuerySchema } from "./run-query.ts";
import { filtersOf, listRuns } from "./runs.ts";

const db = await testDatabase();
const random = randomFor("orders");
const any = (...values) => pick(random, values);

const instanceIds = [];
for (const name of ["b", "a", "A", "empty"]) {
  const { id } = await createTestInstance(db);
  await db.$client`update instances set name = ${name} where id = ${id}`;
  instanceIds.push(id);
}
const jobRows = ["Mail", "mail", "backup", "Über", "mail", "zip"].map((name, n) => ({
  ...{ instanceId: instanceIds[n % 3], id: `job${n}`, sourceId: `job${n}`, name },
  ...{ enabled: true, removed: false, firstSeenAt: 0 },
}));
await db.insert(jobs).values(jobRows);
// Random letters do not compress, so this label is too long for an index entry.
const LONG_LABEL = `m${Array.from({ length: 9000 }, () => any(..."abcdefghijklmnop")).join("")}`;
await db.insert(runs).values(
  Array.from({ length: 60 }, (_, n) => {
    const job = any(...jobRows, undefined, undefined, undefined);
    const startedAt = any(1000, 2000, 3001);
    return {
      ...{ instanceId: job?.instanceId ?? any(...instanceIds.slice(0, 3)), id: `${any("x", "y")}${n}`, jobId: job?.id },
      ...{ label: any(null, null, "MAIL", LONG_LABEL), sessionKey: any(null, "chat") },
      ...{ status: any(...RUN_STATUSES), startedAt, endedAt: any(null, startedAt, startedAt + 1000) },
      ...{
        durationMs: any(null, 0, 7),
        toolCount: any(null, 0, 2),
        blockCount: any(null, 0, 0),
        eventCount: any(0, 5),
      },
      ...{ inputTokens: any(null, 1, 2), outputTokens: any(null, 1), costUsd: any(null, 0, 0.1 + 0.2, 0.3) },
      ...{
        kind: job || n % 3 === 0 ? "cron" : "interactive",
        delivery: "unknown",
        flags: [],
        evidence: {},
        droppedToolCount: 0,
      },
      ...{ presumed: false, sequenced: false },
    };
  }),
);

/** The sort values as the first release calculated them, and put them in its cursors. */
const REFERENCE = {
  startedAt: "extract(epoch from started_at) * 1000",
  endedAt: "extract(epoch from ended_at) * 1000",
  status: "array_position('{ok,skipped,running,interrupted,missed,timed_out,failed}'::text[], status)",
  job: "lower(coalesce(j.name, label, session_key, ''))",
  instance: "lower(i.name)",
  durationMs: "duration_ms",
  toolCount: "tool_count",
  blockCount: "block_count",
  eventCount: "event_count",
  tokens: "coalesce(input_tokens + output_tokens, input_tokens, output_tokens)",
  costUsd: "cost_usd",
};

async function plainOrder({ sort, order }, filter) {
  const isText = sort === "job" || sort === "instance";
  const value = isText ? REFERENCE[sort] : `coalesce((${REFERENCE[sort]})::float8, ${order === "asc" ? 1e15 : -1})`;
  const rows = await db.execute(sql`
    select ${sql.raw(value)} as value, (extract(epoch from started_at) * 1000)::float8 as at, runs.id
    from runs join instances i on i.id = runs.instance_id left join jobs j on j.id = job_id
    where ${filter ?? sql`true`} order by ${sql.raw(`1 ${order}, 2 ${order}, 3 ${order}`)}`);
  const cursorAt = (row) =>
    Buffer.from(JSON.stringify([`${sort} ${order}`, row.value, row.at, row.id])).toString("base64url");
  return rows.map((row) => ({ id: row.id, cursor: cursorAt(row) }));
}

const idsOf = (rows) => rows.map(({ id }) => id);
const ORDERS = RUN_SORTS.flatMap((sort) => ["asc", "desc"].map((order) => ({ sort, order })));
const FILTERS = [
  { status: "failed,ok,missed" },
  { instance: instanceIds.slice(1).join() },
  { kind: "interactive" },
  { job: "job0,job3,job4" },
  { from: new Date(2000).toISOString() },
  { only: "jobs", to: new Date(3000).toISOString() },
];

test.each(ORDERS)("the pages and cursors by $sort $order are those of a plain ORDER BY", async (sorting) => {
  const expected = await plainOrder(sorting);
  const limit = any(11, 13, 17);
  for (let from = 0; from < expected.length; from += limit) {
    const page = await listRuns(db, runQuerySchema.parse({ ...sorting, limit, cursor: expected[from - 1]?.cursor }));
    expect(idsOf(page.items)).toEqual(idsOf(expected.slice(from, from + limit)));
    expect(page.nextCursor).toBe(expected[from + limit] ? expected[from + limit - 1].cursor : null);
  }
});

test.each(ORDERS.slice(2))("a filtered scan by $sort $order finds the runs after any cursor", async (sorting) => {
  for (const filters of FILTERS) {
    const filter = and(...(await filtersOf(db, runQuerySchema.parse(filters))));
    const expected = await plainOrder(sorting, filter);
    const from = Math.floor(random() * expected.length);
    const query = runQuerySchema.parse({ ...sorting, ...filters, limit: 3, cursor: expected[from - 1]?.cursor });
    const found = idsOf(await db.execute(scanForPage(query, filter)));
    const rest = idsOf(expected.slice(from));
    expect(found).toEqual(expect.arrayContaining(rest.slice(0, 4)));
    expect(rest).toEqual(expect.arrayContaining(found));
  }
});

test.each(["job", "instance", "status", "tokens"])("a few matches are sorted by %s in the same order", async (sort) => {
  const query = runQuerySchema.parse({ sort, ...FILTERS[0] });
  const expected = await plainOrder(query, and(...(await filtersOf(db, query))));
  expect(idsOf((await listRuns(db, query)).items)).toEqual(idsOf(expected));
});

test.each([0.5, -7, 1e300])("a cursor with the value %d, which no run can have, is still a position", async (value) => {
  const cursor = Buffer.from(JSON.stringify(["toolCount asc", value, 0, ""])).toString("base64url");
  const { items } = await listRuns(db, runQuerySchema.parse({ sort: "toolCount", order: "asc", cursor }));
  expect(items).toHaveLength((await db.select().from(runs)).filter((run) => (run.toolCount ?? 1e15) > value).length);
});
