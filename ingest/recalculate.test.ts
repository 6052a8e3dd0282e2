import { beforeEach, expect, test } from "vitest";
import { readRecalculation } from "@/db/recalculation.ts";
import { readRunSettings, writeRunSettings } from "@/db/settings.ts";
import { testDatabase } from "@/db/testing/database.ts";
import {
  RECALCULATION_BATCH,
  recalculateBatch,
  requestRecalculation,
  requestRecalculationIfOutdated,
} from "./recalculate.ts";
import { prune } from "./retention.ts";
import { sweepInactiveRuns } from "./sweep.ts";
import { createTestInstance, T0 } from "./testing/source.ts";

const db = await testDatabase();
const sql = db.$client;
const DAY = 86_400_000;
beforeEach(() => sql`delete from runs`);

const request = (scope) => db.transaction((tx) => requestRecalculation(tx, scope, T0));
const finish = async (now = T0) => {
  while (await recalculateBatch(db, now));
};
const firing = (jobId, n, fields) => ({
  eventType: "cron_finished",
  jobId,
  runAtMs: T0 + n * 1000,
  ts: T0 + n * 1000 + 500,
  status: "error",
  error: "429 rate limit",
  ...fields,
});
const chat = (n) => ({ eventType: "agent_end", runId: `chat-${n}`, ts: T0, status: "failed", error: "429 rate limit" });
const forgetCauses = () => sql`update runs set cause = 'other'`;
const stale = async () =>
  (await sql`select model from runs where cause = 'other' order by 1`).map(({ model }) => model);
const rows = async () => [...(await sql`select to_jsonb(r) as run from runs r order by id`)];

test("a new database has nothing to recalculate, even if it has runs before its first start", async () => {
  await (await createTestInstance(db)).send([firing("a", 0)]);
  await requestRecalculationIfOutdated(db, T0);
  expect(await readRecalculation(db)).toEqual({ version: 1 });
});

test("two replicas take each run once, across batches, jobs, instances and runs that start together", async () => {
  const many = Array.from({ length: RECALCULATION_BATCH + 1 }, (_, n) => n);
  await (await createTestInstance(db)).send([...many.map((n) => firing("a", n)), ...many.map(chat), firing("b", 0)]);
  await (await createTestInstance(db)).send([firing("a", 0), chat(0)]);
  const total = 2 * many.length + 3;
  await forgetCauses();
  await request();
  await Promise.all([recalculateBatch(db, T0), recalculateBatch(db, T0)]);
  let last = {};
  do last = (await readRecalculation(db)).pass;
  while (await recalculateBatch(db, T0));
  expect(await stale()).toEqual([]);
  expect(last).toMatchObject({ done: total, total });
  expect((await readRecalculation(db)).pass).toBeUndefined();
});

test("a request for some models takes only their runs, and adds to a request that is unfinished", async () => {
  await (await createTestInstance(db)).send(["a", "b", "c"].map((model, n) => firing("job", n, { model })));
  await forgetCauses();
  await request({ models: ["a"] });
  await request({ models: ["b"] });
  await finish();
  expect(await stale()).toEqual(["c"]);

  await request();
  await request({ models: ["a"] });
  await finish();
  expect(await stale()).toEqual([]);
});

test("a run that has not changed, and has no steps to check, is not written", async () => {
  await (await createTestInstance(db)).send([
    firing("a", 0),
    firing("a", 1, { status: "ok", error: undefined, imported: true }),
    chat(0),
  ]);
  await sql`delete from pending_reviews`;
  const versions = async () => [...(await sql`select id, xmin::text from runs order by id`)];
  const before = await versions();
  await request();
  await finish();
  expect(await versions()).toEqual(before);
});

test("a pruned run keeps its totals, and a presumed outcome stands although the limit has changed", async () => {
  const instance = await createTestInstance(db);
  const [pruned, presumed] = [
    { runId: "pruned", ts: T0 - 100 * DAY },
    { runId: "presumed", ts: T0 },
  ];
  await instance.send([
    { ...pruned, eventType: "tool_call", toolName: "exec" },
    { ...pruned, eventType: "agent_end", status: "failed", error: "429 rate limit" },
    { ...presumed, eventType: "before_agent_start" },
  ]);
  await sql`insert into uptime values (${new Date(T0).toISOString()}, ${new Date(T0 + DAY).toISOString()})`;
  await sweepInactiveRuns(db, T0 + DAY);
  while (await prune(db, T0 + DAY));
  const before = await rows();
  expect(before.map(({ run }) => run)).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ cause: "rate_limit", pruned_event_count: 2, tool_count: 1 }),
      expect.objectContaining({ status: "timed_out", presumed: true }),
    ]),
  );

  await sql`update runs set cause = 'other' where not presumed`;
  await writeRunSettings(db, { ...(await readRunSettings(db)), silenceMinutes: 10_080 });
  await request();
  await finish(T0 + DAY);
  expect(await rows()).toEqual(before);
});
