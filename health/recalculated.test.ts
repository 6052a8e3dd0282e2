import { expect, test } from "vitest";
import { repairInstance } from "@/control/repairs/pass.ts";
import { writeSetting } from "@/db/settings.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { recalculateBatch, requestRecalculation } from "@/ingest/recalculate.ts";
import { readRules } from "./settings.ts";
import { Simulation } from "./testing/simulation.ts";

const db = await testDatabase();
const sql = db.$client;
const LIMITED = { error: "429 rate limit", calls: [] };
const UNCLEAR = { error: "Something odd", calls: [] };

async function gatewayWith(names, options) {
  const gateway = await Simulation.start(db, options);
  for (const name of names) gateway.define(name);
  await gateway.advance();
  return gateway;
}

/** Editing the stored parts has the same effect as a release that reads them differently. */
const reinterpret = ({ id }, from, to) =>
  sql`update run_parts set facts = replace(facts::text, ${from}, ${to})::jsonb where instance_id = ${id}`;
const request = ({ now }) => db.transaction((tx) => requestRecalculation(tx, {}, now));
async function finish(gateway) {
  while (await recalculateBatch(db, gateway.now));
  // The second check would send whatever the first had only put off.
  for (let check = 0; check < 2; check++) await gateway.advance(1);
}
const recalculate = (gateway) => request(gateway).then(() => finish(gateway));

test("a run that becomes suspect opens an incident without an alert, and the job's next such run alerts", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.run("a", { summary: "All done" });
  await reinterpret(gateway, "All done", "DONE_ERR");
  await recalculate(gateway);
  expect(await gateway.open()).toEqual(["a reported success, but probably did not do its work"]);
  expect(await gateway.sentHeadlines()).toEqual([]);

  await gateway.run("a", { summary: "DONE_ERR" });
  expect(await gateway.sentHeadlines()).toEqual(["Warning: a reported success, but probably did not do its work"]);
});

test("new causes regroup open incidents without an alert, and the group's recovery is still sent", async () => {
  const names = ["a", "b", "c"];
  const gateway = await gatewayWith(names);
  for (const name of names) await gateway.run(name, { ...UNCLEAR, error: `${UNCLEAR.error} in ${name}` });
  const sent = await gateway.sentHeadlines();
  expect(sent).toHaveLength(3);
  await reinterpret(gateway, UNCLEAR.error, LIMITED.error);
  await recalculate(gateway);
  expect(await gateway.open()).toEqual(["3 jobs failed: acme rate limit"]);
  expect(await gateway.sentHeadlines()).toEqual(sent);

  for (const name of names) gateway.record(name);
  await gateway.advance();
  expect((await gateway.sentHeadlines()).slice(3)).toEqual(names.map(() => expect.stringMatching(/^Recovered/)));
});

test("a new cost breaks no old assertion, and exceeds the budget without an alert until more is spent", async () => {
  const gateway = await gatewayWith(["a", "b"]);
  const rules = await readRules(db);
  await writeSetting(db, "rules", { ...rules, dailyBudgetUsd: 1 });
  await gateway.setRules("a", { maxCostUsd: 0.5 });
  await gateway.run("a", { usage: { input: 1000, output: 50, costUsd: 0.123 } });
  await reinterpret(gateway, "123000000", "1500000000");
  await recalculate(gateway);
  const overBudget = /^(Warning: )?gateway has spent \$1\.5\d today/;
  expect(await gateway.open()).toEqual([expect.stringMatching(overBudget)]);
  expect(await gateway.sentHeadlines()).toEqual([]);

  await gateway.run("b");
  expect(await gateway.sentHeadlines()).toEqual([expect.stringMatching(overBudget)]);
  await writeSetting(db, "rules", rules);
});

test("old runs get the checks of their steps, and keep what the settings of their day found", async () => {
  const gateway = await gatewayWith(["a"]);
  const calls = [{}, { toolName: "message" }];
  await gateway.setRules("a", { summaryContains: "sent" });
  await gateway.run("a", { calls, summary: "Written" });
  for (let run = 0; run < 10; run++) gateway.record("a", { calls, summary: "Sent" });
  await gateway.run("a", { calls: [{}], summary: "Sent" });
  const reviews = async () => (await gateway.runs()).map(({ review }) => review);
  const expected = await reviews();
  expect(expected.map(Object.keys)).toEqual([["assertion"], ...Array(10).fill([]), ["suspect"]]);

  await sql`update runs set review = review - '{suspect,suspectCheck}'::text[] where instance_id = ${gateway.id}`;
  await gateway.setRules("a", { summaryContains: "written" });
  await recalculate(gateway);
  expect(await reviews()).toEqual(expected);
  expect([...(await sql`select id from runs where review ? 'isRecalculated' and instance_id = ${gateway.id}`)]).toEqual(
    [],
  );
});

test("a failure alerts if it is not yet checked at the request, or arrives during the pass", async () => {
  const gateway = await gatewayWith(["before", "during"]);
  await gateway.run("during");
  await gateway.record("before", UNCLEAR).send();
  await request(gateway);
  await gateway.record("during", UNCLEAR).send();
  await reinterpret(gateway, UNCLEAR.error, "Context overflow");
  await finish(gateway);
  expect((await gateway.sentHeadlines()).sort()).toEqual([
    expect.stringMatching(/^Warning: before failed: context/),
    expect.stringMatching(/^Warning: during failed: context/),
  ]);
});

test("a failure whose cause was recalculated is not rerun, and one that already had that cause is", async () => {
  const gateway = await gatewayWith(["reclassified", "limited", "other"], { heartbeat: { control: ["run"] } });
  for (const name of ["reclassified", "limited"]) await gateway.setRules(name, { rerun: true });
  await gateway.record("reclassified", UNCLEAR).record("limited", LIMITED).run("other");
  await reinterpret(gateway, UNCLEAR.error, LIMITED.error);
  await recalculate(gateway);
  await repairInstance(db, gateway.id, gateway.now);
  expect([...(await sql`select job_id from actions`)]).toEqual([{ job_id: gateway.jobId("limited") }]);
});

test("a missed run is left as it is, and a changed run is neither counted nor exported again", async () => {
  const gateway = await gatewayWith(["a"]);
  await gateway.define("absent", { kind: "cron", expr: "10 * * * *", tz: "UTC" }).run("a", UNCLEAR);
  await gateway.advance(30);
  const missed = await gateway.runs({ status: "missed" });
  expect(missed).toHaveLength(1);
  await sql`delete from uncounted`;
  await reinterpret(gateway, UNCLEAR.error, LIMITED.error);
  await recalculate(gateway);
  expect(await gateway.runs({ status: "failed" })).toMatchObject([{ cause: "rate_limit" }]);
  expect(await gateway.runs({ status: "missed" })).toEqual(missed);
  expect([...(await sql`select run_id from uncounted where run_id is not null`)]).toEqual([]);
});
