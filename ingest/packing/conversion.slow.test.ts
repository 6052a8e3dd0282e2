import { expect, onTestFinished, test } from "vitest";
import { convertNextBatch } from "@/db/background-migration/conversions.ts";
import { closeDatabase, openDatabase } from "@/db/client.ts";
import { migrate } from "@/db/migrate.ts";
import { MIGRATIONS } from "@/db/testing/database.ts";
import { readFixture, releasedDatabase } from "@/e2e/upgrade/fixtures.ts";
import { storedEvents } from "../testing/source.ts";
import { isConversionPending, packStoredEvents } from "./conversion.ts";

test("a released database is packed in batches, with progress, and an interrupted batch loses nothing", async () => {
  const fixture = readFixture("1");
  const db = openDatabase(await releasedDatabase(fixture), 2);
  onTestFinished(() => closeDatabase(db));
  await db.$client`
    insert into events (instance_id, id, ts, seq, type, payload)
    select ${fixture.instanceId}, 'old.' || n, '2020-01-02Z'::timestamptz + n * interval '1 s', n, 'heartbeat', jsonb_build_object('seq', n)
    from generate_series(1, 20000) n`;
  await db.$client`analyze events`;
  await migrate(db, MIGRATIONS);
  const before = JSON.stringify(await storedEvents(db, fixture.instanceId));

  const first = await convertNextBatch(db, [packStoredEvents]);
  expect(first.total).toBeGreaterThan(20_000);
  const interrupted = {
    ...packStoredEvents,
    convertBatch: (tx) => packStoredEvents.convertBatch(tx).then(() => tx.rollback()),
  };
  await expect(convertNextBatch(db, [interrupted])).rejects.toThrow("Rollback");
  expect((await convertNextBatch(db, [packStoredEvents])).done).toBeGreaterThan(first.done);
  while (await convertNextBatch(db, [packStoredEvents]));

  expect(await isConversionPending(db)).toBe(false);
  expect(await db.$client`select from events where id like 'old.%'`).toHaveLength(0);
  expect(JSON.stringify(await storedEvents(db, fixture.instanceId)) === before).toBe(true);
});
