import { beforeEach, describe, expect, test } from "vitest";
import { listSilences } from "@/db/queries/silences.ts";
import { createTagRule, writeTagsOfJob } from "@/db/tags.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { acknowledgeIncident } from "@/health/incidents/actions.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { createChannel } from "./channel-store.ts";
import { fieldsOf } from "./message.ts";
import { createSilence, newSilenceSchema } from "./silences.ts";

const db = await testDatabase();
const BOOM = { error: "boom" };
const LIMITED = { error: "429 rate limit exceeded" };
/** Monday, 21:00 in Berlin. */
const EVENING = Date.parse("2026-12-21T20:00:00Z");

let gateway: Simulation;
beforeEach(async () => {
  await db.$client`truncate channels, silences, incidents, tag_rules, escalation_timers cascade`;
  gateway = await Simulation.start(db, { now: EVENING });
});

const addChannel = (settings) =>
  createChannel(db, { type: "discord", name: "second", url: "http://127.0.0.1/unused", ...settings }, gateway.now);
const kinds = async (channel) => (await gateway.messages(channel?.id)).map(({ kind }) => kind);
const silence = (input) => createSilence(db, newSilenceSchema.parse(input), "someone", gateway.now);
const acknowledge = async () => acknowledgeIncident(db, (await gateway.incidents())[0].id, "someone", gateway.now);

describe("an escalation channel", () => {
  test("hears of an incident once it has waited, even if it got worse meanwhile, and of its recovery", async () => {
    const second = await addChannel({ escalateAfterMinutes: 10.5 });
    await gateway.define("job").run("job", BOOM);
    await gateway.advance(6);
    await gateway.record("job", BOOM).run("job", BOOM);
    await gateway.advance(4);
    expect([await kinds(), await kinds(second)]).toEqual([["alert", "alert"], []]);
    await gateway.advance(0.2);
    const [message] = await gateway.messages(second.id);
    expect(fieldsOf(message)[0]).toEqual(["Escalated", "Nobody has acknowledged this for 11 min."]);
    await gateway.run("job");
    expect(await kinds(second)).toEqual(["alert", "resolved"]);
    expect(await db.$client`select * from escalation_timers`).toHaveLength(0);
  });

  test("hears nothing of an incident that recovers in time, and waits afresh when it reopens", async () => {
    const second = await addChannel({ escalateAfterMinutes: 10 });
    await gateway.define("job").run("job", BOOM);
    await gateway.advance(9);
    await gateway.run("job");
    await gateway.run("job", BOOM);
    await gateway.advance(9);
    expect(await kinds(second)).toEqual([]);
    await gateway.advance(1);
    expect(await kinds(second)).toEqual(["alert"]);
  });

  test("hears nothing of an acknowledged incident, and waits afresh when it gets worse", async () => {
    const second = await addChannel({ escalateAfterMinutes: 10 });
    await gateway.define("job").run("job", BOOM);
    await acknowledge();
    await gateway.advance(30);
    await gateway.record("job", BOOM).run("job", BOOM);
    await gateway.advance(9);
    expect(await kinds(second)).toEqual([]);
    await gateway.advance(1);
    expect(await kinds(second)).toEqual(["alert"]);
  });

  test("counts the wait of an incident that was merged into another", async () => {
    const second = await addChannel({ escalateAfterMinutes: 5 });
    await gateway.define("a").define("b").define("c").run("a", LIMITED);
    await gateway.advance(3);
    await gateway.record("b", LIMITED).run("c", LIMITED);
    expect(await gateway.incidents("resolved")).toMatchObject([{ resolution: "merged" }]);
    await gateway.advance(2);
    expect((await gateway.messages(second.id)).map(({ incident }) => incident.jobs.length)).toEqual([3]);
  });

  test("waits from the end of the silence in which an incident opened", async () => {
    const second = await addChannel({ escalateAfterMinutes: 10 });
    await silence({ minutes: 30 });
    await gateway.define("job").run("job", BOOM);
    await gateway.advance(30);
    expect([await kinds(), await kinds(second)]).toEqual([["alert"], []]);
    await gateway.advance(10);
    expect(await kinds(second)).toEqual(["alert"]);
  });

  test("is not put off for ever by a silence that recurs more often than its delay", async () => {
    const second = await addChannel({ escalateAfterMinutes: 24 * 60 });
    await silence({ recurrence: { timeZone: "Europe/Berlin", start: "22:00", end: "07:00" } });
    await gateway.define("job").run("job", BOOM);
    for (const hours of [2, 21]) await gateway.advance(hours * 60);
    expect(await kinds(second)).toEqual([]);
    await gateway.advance(61);
    expect(await kinds(second)).toEqual(["alert"]);
  });

  test("whose wait ends during a silence is told when the silence ends", async () => {
    const second = await addChannel({ escalateAfterMinutes: 10 });
    await gateway.define("job").run("job", BOOM);
    await silence({ minutes: 30 });
    await gateway.advance(29);
    expect(await kinds(second)).toEqual([]);
    await gateway.advance(1);
    expect(await kinds(second)).toEqual(["alert"]);
  });

  test("that is new hears only of incidents whose wait ends after its creation", async () => {
    await gateway.define("old").define("recent").run("old", BOOM);
    await gateway.advance(60);
    await gateway.run("recent", { error: "another fault" });
    await gateway.advance(5);
    const second = await addChannel({ escalateAfterMinutes: 10 });
    await gateway.advance(5);
    expect((await gateway.messages(second.id)).map(({ incident }) => incident.jobs[0].name)).toEqual(["recent"]);
  });
});

describe("quiet hours", () => {
  const recurrence = { timeZone: "Europe/Berlin", start: "22:00", end: "07:00" };
  const MORNING = Date.parse("2026-12-22T06:00:00Z");
  const named = async () => (await gateway.messages()).map(({ kind, incident }) => `${kind} ${incident.jobs[0].name}`);

  test("let critical alerts through, and end with what is still wrong", async () => {
    expect(await silence({ recurrence, severity: "warning" })).toMatchObject({
      mutingEndsAt: null,
      nextStartsAt: EVENING + 3_600_000,
    });
    await gateway.define("lasting").define("passing").define("flapping").define("grave").advance(61);
    await gateway.run("lasting", { error: "one" });
    await gateway.run("passing", { error: "two" });
    await gateway.run("passing");
    expect(await gateway.incidents()).toMatchObject([{ silenceEndsAt: MORNING }]);
    await gateway.advance(60);
    await gateway.record("grave", BOOM).record("grave", BOOM).run("grave", BOOM);
    await acknowledgeIncident(db, (await gateway.incidents())[1].id, "someone", gateway.now);
    await gateway.advance((MORNING - gateway.now) / 60_000 - 5);
    for (const outcome of [{ error: "three" }, {}, { error: "three" }, {}]) await gateway.run("flapping", outcome);
    expect(await named()).toEqual(["alert grave"]);
    await gateway.advance(5);
    expect(await named()).toEqual(["alert grave", "alert lasting"]);
    expect(await listSilences(db, gateway.now)).toMatchObject([{ nextStartsAt: MORNING + 15 * 3_600_000 }]);
  });

  test.each([
    [{}, "A silence needs this or a recurrence"],
    [{ recurrence: { ...recurrence, timeZone: "Mars/Base" } }, "Must be a time zone"],
    [{ recurrence: { ...recurrence, end: "7am" } }, "Must be a time such as"],
    [{ recurrence: { ...recurrence, days: [] } }, "at least one day"],
    [{ recurrence, incidentId: "a" }, "cannot recur"],
  ])("are refused as %j", (input, message) => expect(() => newSilenceSchema.parse(input)).toThrow(message));
});

describe("tags", () => {
  test("narrow a channel", async () => {
    const second = await addChannel({ tags: ["billing"] });
    await createTagRule(db, { tag: "billing", name: "invoice" }, 0);
    await gateway.define("Send invoices").define("other").run("other", BOOM);
    expect(await kinds(second)).toEqual([]);
    await gateway.run("Send invoices", { error: "another fault" });
    expect(await kinds(second)).toEqual(["alert"]);
  });

  test("silence a grouped incident only if all its jobs are silenced", async () => {
    await gateway.define("a").define("b").define("c").advance();
    for (const name of ["a", "b"]) await writeTagsOfJob(db, gateway.jobId(name), ["batch"]);
    await silence({ minutes: 60, tag: "Batch" });
    await gateway.run("a", LIMITED);
    expect(await kinds()).toEqual([]);
    await gateway.record("b", LIMITED).run("c", LIMITED);
    expect(await kinds()).toEqual(["alert"]);
    const { expiresAt } = await silence({ minutes: 5, jobId: gateway.jobId("c") });
    expect(await gateway.incidents()).toMatchObject([{ silenceEndsAt: expiresAt }]);
  });
});
