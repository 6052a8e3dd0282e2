import { sql } from "drizzle-orm";
import { createInstance } from "@/auth/instances.ts";
import { checkInstance } from "@/health/check.ts";
import type { Harness } from "./harness.ts";
import { send } from "./history.ts";
import { printProgress, printRatio, printRatioHeader } from "./report.ts";
import { PERIOD_MS, SimulatedGateway } from "./simulated-gateway.ts";
import { measureAlternating, millisecondsOf } from "./timing.ts";

const EARLIER_RUNS = 3;

/**
 * Times a health check of one gateway that has all the jobs. Before each check, 1% of the jobs have run and the vitals
 * are due to be measured.
 */
export async function benchHealth(harness: Harness): Promise<void> {
  printProgress("Ingesting the runs of 11,000 jobs…");
  const times = await measureAlternating(
    { warmUps: 2, rounds: 11 },
    { jobs1000: await prepareHealthCheck(harness, 1000), jobs10000: await prepareHealthCheck(harness, 10_000) },
  );
  printRatioHeader();
  printRatio("A health check over 10,000 jobs, against 1,000", times.jobs10000, times.jobs1000, "ms", { atMost: 12 });
}

async function prepareHealthCheck(harness: Harness, jobs: number): Promise<() => Promise<number>> {
  const { db } = await harness.database(`jobs_${jobs}`);
  const start = Date.now() - (EARLIER_RUNS + 1) * PERIOD_MS;
  const { id } = await createInstance(db, "gateway", start);
  const gateway = new SimulatedGateway("gateway", jobs, start);
  await send(db, id, [gateway.withIds({ eventType: "heartbeat", ts: start }), ...gateway.definitions(start)]);
  const advance = async (runs: number): Promise<number> => {
    const events = gateway.takeRuns(runs);
    const now = gateway.nextFiringAt - 1;
    await send(db, id, [...events, gateway.withIds({ eventType: "heartbeat", ts: Math.floor(now) })]);
    return millisecondsOf(async () => {
      if ((await checkInstance(db, id, Math.floor(now))) !== "done") throw new Error("The health check was postponed.");
    });
  };
  for (let half = 0; half < 2 * EARLIER_RUNS; half++) {
    await advance(jobs / 2);
    await db.execute(sql`analyze`);
  }
  return () => advance(jobs / 100);
}
