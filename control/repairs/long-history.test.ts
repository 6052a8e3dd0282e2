import { sql } from "drizzle-orm";
import { expect, test } from "vitest";
import { repairs } from "@/db/schema/repairs.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { repairWithin } from "./pass.ts";

const db = await testDatabase();

test("whether a provider has recovered is found without reading the whole history", async () => {
  const gateway = await Simulation.start(db);
  await gateway.define("a").define("b").run("b");
  await db.execute(sql`
    insert into runs select copy.* from (select * from runs limit 1) run, generate_series(1, 2000) n,
      jsonb_populate_record(run::runs, jsonb_build_object('id', n, 'started_at', run.started_at - n * interval '1 hour')) copy`);
  await gateway.run("a", { error: "503 The model is overloaded", calls: [] });
  await db.execute(sql`analyze runs`);
  await db.transaction(async (tx) => {
    const count = sql`select (seq_tup_read + idx_tup_fetch)::int as rows from pg_stat_xact_user_tables where relname = 'runs'`;
    const [before] = await tx.execute(count);
    await repairWithin(tx, gateway.id, gateway.now);
    const [after] = await tx.execute(count);
    expect(after.rows - before.rows).toBeLessThan(500);
  });
  expect(await db.select().from(repairs)).toEqual([]);

  await gateway.run("b");
  await db.transaction((tx) => repairWithin(tx, gateway.id, gateway.now));
  expect(await db.select().from(repairs)).toMatchObject([{ kind: "rerun", groupKey: "outage" }]);
});
