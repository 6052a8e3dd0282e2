import { expect, test } from "vitest";
import { repairs } from "@/db/schema/repairs.ts";
import { writeSetting } from "@/db/settings.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { listGatewayStates, needsPass } from "./needs-pass.ts";
import { runRepairs } from "./pass.ts";

const db = await testDatabase();

test("a gateway gets a pass after any change, while a repair has started, and otherwise every 30 seconds", async () => {
  const gateway = await Simulation.start(db);
  const lastPasses = new Map();
  const isDue = async (afterMs = 5000) => {
    const [state] = await listGatewayStates(db, gateway.now + afterMs);
    return needsPass(state, lastPasses.get(gateway.id), gateway.now + afterMs);
  };
  for (const change of [
    () => gateway.define("a").record("a", { error: "503 The model is overloaded", calls: [] }).send(),
    () => gateway.check(),
    () => gateway.setRules("a", { critical: true }),
    () => writeSetting(db, "repairs", { maxPerHour: 3 }),
  ]) {
    await change();
    expect(await isDue()).toBe(true);
    await runRepairs(db, () => gateway.now, lastPasses);
    expect(await isDue()).toBe(false);
  }
  expect(await isDue(30_000)).toBe(true);

  await gateway.define("b").run("b");
  await runRepairs(db, () => gateway.now, lastPasses);
  expect(await db.update(repairs).set({ startedAt: gateway.now }).returning()).toHaveLength(1);
  lastPasses.set(gateway.id, { at: gateway.now, version: (await listGatewayStates(db, gateway.now))[0].version });
  expect(await isDue()).toBe(true);
});
