import { beforeEach, expect, test } from "vitest";
import { fieldsOf } from "@/alerts/message.ts";
import { createSilence } from "@/alerts/silences.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { recalculateBatch, requestRecalculation } from "@/ingest/recalculate.ts";
import { resolveIncident } from "../incidents/actions.ts";
import { changeRules } from "../settings.ts";
import { Simulation } from "../testing/simulation.ts";
import { HOUR } from "../words.ts";
import { createSearchRule, deleteSearchRule, findSearchRuleOf, newSearchRuleSchema } from "./search-store.ts";

const db = await testDatabase();
await changeRules(db, { mutedRules: ["new_block", "suspect"] });
beforeEach(async () => void (await db.$client`delete from search_rules`));

const BLOCKED = { calls: [{ toolName: "read" }, { action: "block", reason: "not allowed" }] };

function addRule(gateway, query = "tool=exec&outcome=blocked", more = {}) {
  const input = newSearchRuleSchema.parse({ name: "Blocked exec", query, ...more });
  return db.transaction((tx) => createSearchRule(tx, input, "ann", gateway.now + gateway.offsetMs));
}

test("later matches share one incident, which alerts again after a lull and ends a day after the last", async () => {
  const gateway = await Simulation.start(db, { offsetMs: HOUR / 2 });
  gateway.define("a").define("b").record("a", BLOCKED);
  await addRule(gateway);
  await gateway.record("a").run("b", { calls: [{}, { toolName: "write", action: "block" }] });
  expect(await gateway.open()).toEqual([]);

  await gateway.record("a", BLOCKED).run("a");
  await gateway.record("b", BLOCKED).run("a", BLOCKED);
  await gateway.advance(7 * 60);
  expect(await gateway.incidents()).toMatchObject([
    {
      rule: "search",
      title: "Blocked exec: 3 runs matched",
      detail: "The latest match is a run of a.",
      failingStep: "exec (blocked)",
      jobIds: [gateway.jobId("a"), gateway.jobId("b")],
    },
  ]);
  await gateway.run("a", BLOCKED);
  await gateway.advance(23 * 60);
  expect(await gateway.open()).toHaveLength(1);
  await gateway.advance(61);
  await gateway.advance(1);
  expect(await gateway.incidents("resolved")).toMatchObject([{ resolution: "lapsed" }]);
  expect(await gateway.sentHeadlines()).toEqual([
    "Warning: Blocked exec: 1 run matched",
    "Warning: Blocked exec: 4 runs matched",
  ]);
  const [alert] = await gateway.messages();
  expect(fieldsOf(alert).map(([label]) => label)).toEqual(["Instance", "Failing step", "Next step"]);
  await gateway.run("b", BLOCKED);
  expect(await gateway.open()).toEqual(["Blocked exec: 1 run matched"]);
});

test("a chat counts once, and while it is still running; only a new match reopens a resolved incident", async () => {
  const gateway = await Simulation.start(db);
  await addRule(gateway, undefined, { severity: "critical" });
  const block = (runId) => {
    gateway.emit("turn_start", { runId, sessionKey: "agent:main:main" });
    gateway.emit("tool_call", { runId, toolCallId: "1", toolName: "exec", action: "block" });
  };
  block("first");
  await gateway.advance();
  const [{ id }] = await gateway.incidents();
  await resolveIncident(db, id, "ann", gateway.now);
  gateway.emit("turn_end", { runId: "first", status: "ok", final: true });
  await gateway.advance(1);
  expect(await gateway.open()).toEqual([]);
  block("second");
  await gateway.advance();
  expect(await gateway.incidents()).toMatchObject([
    { id, severity: "critical", title: "Blocked exec: 2 runs matched" },
  ]);
});

test("a silence mutes a rule, and removing the rule closes its incident without a recovery or a merge", async () => {
  const gateway = await Simulation.start(db);
  const { id } = await addRule(gateway, "status=failed&q=disk&job=a", { name: "Disk" });
  await addRule(gateway, "status=failed&instance=another");
  await createSilence(db, { minutes: 60, rule: "search", instanceId: gateway.id }, "ann", gateway.now);
  await gateway.define("a").run("a", { error: "Disk full" });
  expect((await gateway.open()).sort()).toEqual(["Disk: 1 run matched", "a failed"]);
  const rulesOfIncidents = async () =>
    (await Promise.all((await gateway.incidents()).map((incident) => findSearchRuleOf(db, incident)))).filter(Boolean);
  expect(await rulesOfIncidents()).toMatchObject([{ id }]);
  await deleteSearchRule(db, id);
  expect(await rulesOfIncidents()).toEqual([]);
  await gateway.advance();
  expect(await gateway.incidents("resolved")).toMatchObject([{ rule: "search", resolution: "lapsed" }]);
  expect(await gateway.sentHeadlines()).toEqual(["Warning: a failed"]);
});

test("imported runs do not count, and neither does a cost that is still to come", async () => {
  const gateway = await Simulation.start(db);
  await addRule(gateway);
  await addRule(gateway, "cost=unknown");
  await gateway.define("a").record("a", BLOCKED).send();
  await db.$client`update runs set imported = true where instance_id = ${gateway.id}`;
  gateway.begin("a");
  await gateway.advance();
  expect(await gateway.open()).toEqual([]);
});

test("a recalculation makes no old run match, and a run that arrives late still does", async () => {
  const gateway = await Simulation.start(db);
  await addRule(gateway, "cause=rate_limit");
  const chat = (runId, error) => {
    gateway.emit("turn_start", { runId, sessionKey: "agent:main:main" });
    gateway.emit("turn_end", { runId, status: "failed", error, final: true });
  };
  const matched = async () =>
    (await gateway.incidents()).flatMap(({ rule, title }) => (rule === "search" ? title : []));
  chat("old", "Something odd");
  await gateway.define("a").run("a", { error: "Something odd", calls: [] });
  await gateway.advance(5);
  await db.$client`update run_parts set facts = replace(facts::text, 'Something odd', '429 rate limit')::jsonb
    where instance_id = ${gateway.id}`;
  chat("spooled", "429 rate limit");
  gateway.record("a", { error: "429 rate limit", calls: [] });
  await db.transaction((tx) => requestRecalculation(tx, {}, gateway.now));
  while (await recalculateBatch(db, gateway.now));
  expect((await gateway.runs()).map(({ cause }) => cause)).toEqual(["rate_limit", "rate_limit"]);
  await gateway.check();
  expect(await matched()).toEqual([]);
  await gateway.advance(5);
  expect(await matched()).toEqual(["Blocked exec: 2 runs matched"]);
});

test("a search is stored without its times and sorting, and only once", async () => {
  const gateway = { now: 0, offsetMs: 0 };
  const rule = await addRule(gateway, "?tool=exec&range=7d&sort=job&q=&status=ok&status=failed");
  expect(rule).toMatchObject({ query: "status=ok%2Cfailed&tool=exec", severity: "warning" });
  await expect(addRule(gateway, "status=ok,failed&tool=exec")).rejects.toThrow("“Blocked exec” already alerts");
});

test.each([
  ["range=7d&q=+", /^Needs a filter/],
  ["tol=exec", /no filter named "tol"/],
  ["status=purple", /^status: /],
  ["tool=%00", /^tool: .*NUL/],
])("the search %j is refused", (query, message) => {
  expect(newSearchRuleSchema.safeParse({ name: "x", query }).error.issues[0].message).toMatch(message);
});
