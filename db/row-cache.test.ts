import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { isAnyOf } from "./bulk.ts";
import { RowCache, versionOf } from "./row-cache.ts";
import { testDatabase } from "./testing/database.ts";

const db = await testDatabase();

async function cachedTable(name, generationSize) {
  await db.execute(sql.raw(`create table ${name} as select id, 0 as n from unnest('{a,b,c}'::text[]) id`));
  const cache = new RowCache(generationSize);
  const table = sql.raw(`${name} t`);
  return async (from = db, condition = sql`true`) => {
    let read = [];
    const listing = sql`select id, ${versionOf("t")} as version from ${table} where ${condition} order by id`;
    const values = await cache.load(from, listing, (ids) => {
      read = ids;
      return from.execute(
        sql`select id, ${versionOf("t")} as version, id || n as value from ${table} where ${isAnyOf(sql`id`, ids)}`,
      );
    });
    return `${values} (read ${read})`;
  };
}

test("only new and changed rows are read, also within a transaction and after its rollback", async () => {
  const load = await cachedTable("changing", 100);
  expect(await load()).toBe("a0,b0,c0 (read a,b,c)");
  expect(await load()).toBe("a0,b0,c0 (read )");
  await db.execute(sql`update changing set id = 'd' where id = 'c'`);
  expect(await load()).toBe("a0,b0,d0 (read d)");
  const rolledBack = db.transaction(async (tx) => {
    for (const n of [1, 2]) {
      await tx.execute(sql`update changing set n = n + 1 where id = 'b'`);
      expect(await load(tx)).toBe(`a0,b${n},d0 (read b)`);
    }
    tx.rollback();
  });
  await expect(rolledBack).rejects.toThrow("Rollback");
  expect(await load()).toBe("a0,b0,d0 (read b)");
  expect(await load(db, sql`false`)).toBe(" (read )");
});

test("a row that a whole generation did not use is forgotten", async () => {
  const load = await cachedTable("aging", 1);
  await load();
  expect(await load(db, sql`id = 'a'`)).toBe("a0 (read )");
  expect(await load(db, sql`id = 'b'`)).toBe("b0 (read )");
  expect(await load()).toBe("a0,b0,c0 (read c)");
});
