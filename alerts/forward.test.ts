import { beforeEach, expect, onTestFinished, test } from "vitest";
import { writeTagsOfJob } from "@/db/tags.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { attempt } from "./attempt.ts";
import { createChannel } from "./channel-store.ts";
import { newSigningSecret } from "./channels/webhook.ts";
import { forwardUndelivered } from "./forward.ts";
import { ROUTING_KEY, startMockService } from "./testing/mock-service.ts";

const db = await testDatabase();
const UNDELIVERED = { deliveryStatus: "not-delivered", deliveryError: "chat not found" };

beforeEach(() => db.$client`delete from settings where name = 'forwarding'`);

async function gatewayForwardingTo(channel = () => ({})) {
  const gateway = await Simulation.start(db);
  gateway.define("news").define("private");
  await gateway.advance();
  const settings = { type: "slack", name: "results", url: "http://127.0.0.1/unused", instanceIds: [gateway.id] };
  const { id } = await createChannel(db, { ...settings, ...channel(gateway) }, 0);
  const forwarded = async () => (await gateway.messages(id)).filter(({ kind }) => kind === "run_undelivered");
  return Object.assign(gateway, {
    forwarded,
    markSent: () => db.$client`update deliveries set state = 'sent' where channel_id = ${id}`,
    async forward(channelId = id) {
      await gateway.send();
      await forwardUndelivered(db, { channelId, baseUrl: "http://tidewatch.test", now: gateway.now });
      return (await forwarded()).map(({ detail }) => detail);
    },
  });
}

test("each undelivered result is forwarded once, whatever the number of servers and passes", async () => {
  const gateway = await gatewayForwardingTo();
  gateway.record("news", { ...UNDELIVERED, summary: "one" });
  gateway.record("news", { deliveryStatus: "delivered", summary: "arrived" });
  gateway.record("news", { ...UNDELIVERED, error: "429 rate limit", summary: "half done" });
  gateway.record("news", UNDELIVERED);
  gateway.record("news", { error: "Error: Unknown Channel", summary: "two" });
  await gateway.send();
  await Promise.all([gateway.forward(), gateway.forward()]);
  await gateway.forward(null);
  expect(await gateway.forward()).toEqual(["one", "two"]);
  expect((await gateway.forwarded())[0].run).toMatchObject({
    job: { name: "news" },
    truncated: false,
    redacted: false,
  });
});

test("results from before forwarding was on, from an import, or over a day old are not forwarded", async () => {
  const gateway = await gatewayForwardingTo();
  await gateway.record("news", { ...UNDELIVERED, summary: "before" }).advance(11);
  expect(await gateway.forward()).toEqual([]);
  const finish = { jobId: "news", runAtMs: gateway.now, status: "ok", durationMs: 0, imported: true };
  gateway.emit("cron_finished", { ...finish, ...UNDELIVERED, summary: "imported" });
  await gateway.advance(1);
  expect(await gateway.forward()).toEqual([]);
  await gateway.record("news", { ...UNDELIVERED, summary: "late" }).advance(25 * 60);
  expect(await gateway.record("news", { ...UNDELIVERED, summary: "new" }).forward()).toEqual(["new"]);
});

test.each(["id", "tag"])("a channel gets only the results of the jobs that it names by %s", async (by) => {
  const gateway = await gatewayForwardingTo(({ jobId }) =>
    by === "id" ? { jobIds: [jobId("news")] } : { tags: ["public"] },
  );
  await writeTagsOfJob(db, gateway.jobId("news"), ["public"]);
  gateway.record("private", { ...UNDELIVERED, summary: "diary" }).record("news", { ...UNDELIVERED, summary: "news" });
  expect(await gateway.forward()).toEqual(["news"]);
});

test("nothing is forwarded to a service that pages", async () => {
  const gateway = await gatewayForwardingTo(() => ({ type: "pagerduty", routingKey: ROUTING_KEY }));
  expect(await gateway.record("news", { ...UNDELIVERED, summary: "news" }).forward()).toEqual([]);
});

test("a backlog is queued a few results at a time, and none is lost", async () => {
  const gateway = await gatewayForwardingTo();
  const texts = Array.from({ length: 13 }, (_, n) => `result ${n}`);
  for (const summary of texts) gateway.record("news", { ...UNDELIVERED, summary });
  await gateway.forward();
  expect(await gateway.forward()).toHaveLength(10);
  await gateway.markSent();
  expect(await gateway.forward()).toEqual(texts);
});

test("every service takes a result as text, and says what is missing from it", async () => {
  const gateway = await gatewayForwardingTo();
  const whole = `@everyone ${"word ".repeat(395)}THE END`;
  const cut = `Mail [email] ${"@a & * ".repeat(560)}…`;
  await gateway
    .record("news", { ...UNDELIVERED, summary: whole })
    .record("news", { ...UNDELIVERED, summary: cut })
    .forward();
  const messages = await gateway.forwarded();
  for (const type of ["discord", "slack", "telegram", "webhook"]) {
    const [first, second] = await Promise.all(messages.map((message) => sendTo(type, message)));
    if (type === "webhook") {
      expect(first.body).toMatchObject({ type: "run.undelivered", data: { detail: whole } });
      expect(second.body.data).toMatchObject({ detail: cut, run: { truncated: true, redacted: true } });
      continue;
    }
    expect(first.raw).toMatch(/THE END.*chat not found/);
    expect(first.raw).not.toMatch(/@everyone|Truncated|Redacted/);
    for (const words of ["Truncated to fit", "only part of the text", "were hidden", messages[1].url])
      expect(second.raw).toContain(words);
  }
});

async function sendTo(type, message) {
  const mock = await startMockService(type);
  onTestFinished(mock.close);
  mock.secret = newSigningSecret();
  await attempt({ type, destination: { ...mock.channel, signingSecret: mock.secret } }, message, "delivery");
  expect(mock.refusals).toEqual([]);
  return mock.accepted[0];
}
