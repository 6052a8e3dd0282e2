import { expect, onTestFinished, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { readChannelHealth } from "./channel-health.ts";
import { createChannel, deleteChannel, testChannel } from "./channel-store.ts";
import { announceOutages } from "./outages.ts";
import { enqueue } from "./route.ts";
import { messageAbout } from "./testing/messages.ts";
import { startMockService } from "./testing/mock-service.ts";
import { sendDue } from "./testing/send-due.ts";

const db = await testDatabase();
const BASE = "http://tidewatch.test";

async function addChannel(name, type = "webhook", settings = {}) {
  const mock = await startMockService(type);
  const { id, secret } = await createChannel(db, { ...mock.channel, name, ...settings }, Date.now());
  onTestFinished(async () => {
    mock.close();
    await db.$client`delete from channels where id = ${id}`;
    await db.$client`delete from settings where name = 'outages'`;
    expect(mock.refusals).toEqual([]);
  });
  return Object.assign(mock, {
    id,
    secret,
    queue: (incident, now = Date.now()) =>
      enqueue(db, [{ channelId: id, message: messageAbout(incident, {}, incident) }], now),
    types: () => mock.accepted.map(({ body }) => body.type),
  });
}

/** Sends what is pending, then announces as if `minutes` had passed, several times over to show any repetition. */
async function settle(minutes) {
  for (let pass = 0; pass < 3; pass++) {
    await sendDue(db);
    await announceOutages(db, BASE, Date.now() + minutes * 60_000);
  }
  await sendDue(db);
}

test("a channel that fails for minutes is announced once through the others, and so is its recovery", async () => {
  const [failing, other] = [await addChannel("Ops"), await addChannel("Other")];
  const pager = await addChannel("Pager", "webhook", { severities: ["critical"] });
  const escalation = await addChannel("Second line", "webhook", { escalateAfterMinutes: 15 });
  failing.intercept = () => [404, "no route"];
  await failing.queue("a");
  await settle(1);
  expect(other.requests).toEqual([]);
  await settle(4);
  expect(other.accepted.map(({ body }) => body.data)).toMatchObject([
    {
      title: "Alerts are not reaching the channel “Ops”",
      detail: expect.stringContaining("HTTP 404: no route"),
      channel: { id: failing.id },
    },
  ]);
  failing.intercept = () => undefined;
  await settle(5);
  expect(escalation.requests).toEqual([]);
  expect([other.types(), failing.types(), pager.types()]).toEqual([
    ["channel.failing", "channel.recovered"],
    ["incident.alert"],
    [],
  ]);
});

test("two channels that fail together do not keep announcing each other", async () => {
  const [one, two] = [await addChannel("One"), await addChannel("Two")];
  for (const channel of [one, two]) channel.intercept = () => [500, ""];
  await one.queue("a");
  await settle(4);
  expect((await readChannelHealth(db, Date.now() + 240_000)).map(({ isDown }) => isDown)).toEqual([true, true]);
  expect(await db.$client`select kind from deliveries order by seq`).toEqual([
    { kind: "alert" },
    { kind: "channel_failing" },
  ]);
  for (const channel of [one, two]) channel.intercept = () => undefined;
  await settle(5);
  expect([one.types(), two.types()]).toEqual([["incident.alert"], ["channel.failing", "channel.recovered"]]);
});

test("an alert that a channel keeps refusing is announced, although other alerts arrive", async () => {
  const [choosy, other] = [await addChannel("Choosy"), await addChannel("Other")];
  choosy.intercept = ({ body }) => (body.data.incident.id === "a" ? [400, ""] : undefined);
  await choosy.queue("a");
  await settle(0);
  await choosy.queue("b");
  await sendDue(db);
  await announceOutages(db, BASE, Date.now() + 240_000);
  expect((await readChannelHealth(db, Date.now() + 240_000))[0]).toMatchObject({
    isDown: false,
    failure: { error: "HTTP 400" },
  });
  await sendDue(db);
  expect(other.types()).toEqual(["channel.failing"]);
});

test("an alert that was given up is announced once, and shown for a day or until a test succeeds", async () => {
  const [late, other] = [await addChannel("Late"), await addChannel("Other")];
  await late.queue("old", Date.now() - 4 * 86_400_000);
  await settle(0);
  expect(other.accepted[0].body.data.title).toBe("An alert never reached the channel “Late”");
  expect(other.types()).toEqual(["channel.failing", "channel.recovered"]);
  const isShown = async (hours) => (await readChannelHealth(db, Date.now() + hours * 3_600_000))[0].hasRecentDrop;
  expect([await isShown(23), await isShown(25)]).toEqual([true, false]);
  await testChannel(db, late.id, BASE, Date.now());
  expect(await isShown(0)).toBe(false);
});

test("removing a broken channel ends the alerts about it in PagerDuty and Alertmanager", async () => {
  const broken = await addChannel("Gone");
  const pager = await addChannel("Pager", "pagerduty", { severities: ["critical"] });
  const manager = await addChannel("Manager", "alertmanager", { severities: ["critical"] });
  broken.intercept = () => [410, ""];
  await broken.queue("a");
  await settle(0);
  await settle(2);
  await deleteChannel(db, broken.id);
  await settle(0);
  const [trigger, resolve] = pager.accepted.map(({ body }) => body);
  expect(resolve).toMatchObject({ event_action: "resolve", dedup_key: trigger.dedup_key });
  const alerts = manager.accepted.flatMap(({ body }) => body);
  expect(alerts.map(({ labels, endsAt }) => [labels, Date.parse(endsAt) > Date.now()])).toEqual(
    [true, true, false].map((isFiring) => [alerts[0].labels, isFiring]),
  );
});
