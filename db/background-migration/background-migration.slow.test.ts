import { expect, onTestFinished, test } from "vitest";
import { startMigrating } from "@/server/background/migrating.ts";
import { closeDatabase, openDatabase } from "../client.ts";
import { applyMigrations, readMigrations } from "../migrate.ts";
import { emptyDatabaseUrl, MIGRATIONS } from "../testing/database.ts";
import { convertNextBatch } from "./conversions.ts";
import { buildIndex, checkIndexes } from "./indexes.ts";
import { listRunningMigrations } from "./progress.ts";

const CREATIONS = ["a", "b"].map((name) => `\nCREATE INDEX CONCURRENTLY "${name}" ON "samples" USING btree ("n");`);
const LARGE = 20_000;
const POLL = { timeout: 30_000 };

/** Creates a table with rows of 1 KB, and then applies one more migration. */
async function upgraded(rowCount, statements = CREATIONS) {
  const url = await emptyDatabaseUrl();
  const db = openDatabase(url, 5);
  onTestFinished(() => closeDatabase(db));
  const table = `create table samples as select n, repeat('x', 1000) as text from generate_series(1, ${rowCount}) n`;
  await db.transaction((tx) => applyMigrations(tx, [...readMigrations(MIGRATIONS), [table], statements]));
  const indexes = async () =>
    Object.fromEntries(
      await db.$client`select indexrelid::regclass::text, indisvalid from pg_index where indrelid = 'samples'::regclass`.values(),
    );
  return { url, db, indexes };
}

/** A build waits for an open transaction that has written to its table. Resolves to a function that commits it. */
async function holdBuilds(db) {
  const writer = await db.$client.reserve();
  await writer.unsafe("begin; insert into samples values (0)").simple();
  return () => writer.unsafe("commit").finally(() => writer.release());
}

test("a small table gets its indexes at once", async () => {
  const { db, indexes } = await upgraded(10);
  expect(await indexes()).toEqual({ a: true, b: true });
  expect(await checkIndexes(db, 0)).toBeUndefined();
});

test("two servers build a large table's indexes, except one that a later statement dropped", async () => {
  const { url, db, indexes } = await upgraded(LARGE, [
    ...CREATIONS,
    'DROP INDEX "a";',
    CREATIONS[0].replace('"a"', '"c"'),
  ]);
  expect(await indexes()).toEqual({});
  const servers = [startMigrating(db, url), startMigrating(db, url)];
  await expect.poll(indexes, POLL).toEqual({ b: true, c: true });
  await expect.poll(() => listRunningMigrations(db), POLL).toEqual([]);
  for (const server of servers) await server.stop();
});

test("a build blocks no write, is not started twice, and is repeated after it was killed", async () => {
  const { url, db, indexes } = await upgraded(LARGE);
  const { signal } = new AbortController();
  const commit = await holdBuilds(db);
  const { claimed } = await checkIndexes(db, 0);
  expect((await checkIndexes(db, 1)).claimed).toBeUndefined();
  const builder = openDatabase(url, 1);
  const killed = buildIndex(builder, claimed, signal).catch(() => "killed");
  await expect.poll(indexes, POLL).toEqual({ a: false });
  await db.$client`insert into samples values (-1)`;
  expect((await checkIndexes(db, 60_000)).claimed).toBeUndefined();

  await db.$client`
    select pg_terminate_backend(pid, 30000) from pg_stat_progress_create_index where datname = current_database()`;
  expect(await killed).toBe("killed");
  await builder.$client.end({ timeout: 0 });
  await commit();
  await buildIndex(db, (await checkIndexes(db, 60_000)).claimed, signal);
  expect(await indexes()).toEqual({ a: true });
  expect((await checkIndexes(db, 60_001)).claimed.name).toBe("b");
  expect(await listRunningMigrations(db)).toEqual([
    { kind: "migration", description: "Building indexes", done: 1, total: 2, percent: 50 },
  ]);
});

test("a server that stops does not wait for its build", async () => {
  const { url, db, indexes } = await upgraded(LARGE);
  const commit = await holdBuilds(db);
  const server = startMigrating(db, url);
  await expect.poll(indexes, POLL).toEqual({ a: false });
  await server.stop();
  await commit();
  expect(await indexes()).toEqual({ a: false });
});

test("a conversion's progress counts only the batches that were committed", async () => {
  const { db } = await upgraded(10, []);
  const conversion = {
    description: "Emptying samples",
    countRemaining: async (tx) => (await tx.execute("select from samples where text <> ''")).length,
    convertBatch: async (tx) =>
      (await tx.execute("update samples set text = '' where n in (select n from samples where text <> '' limit 4)"))
        .count,
  };
  const failing = { ...conversion, convertBatch: (tx) => conversion.convertBatch(tx).then(() => tx.rollback()) };
  expect(await convertNextBatch(db, [conversion])).toMatchObject({ done: 4, total: 10 });
  await expect(convertNextBatch(db, [failing])).rejects.toThrow();
  expect(await convertNextBatch(db, [conversion])).toMatchObject({ done: 8, total: 10 });
  expect(await convertNextBatch(db, [conversion])).toMatchObject({ done: 10, total: 10 });
  expect(await convertNextBatch(db, [conversion])).toBeUndefined();
  expect(await listRunningMigrations(db)).toEqual([]);
});
