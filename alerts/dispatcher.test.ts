import { expect, onTestFinished, test, vi } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { changeChannel, createChannel, deleteChannel, readChannel, testChannel } from "./channel-store.ts";
import { listDeliveries } from "./delivery-log.ts";
import { queueDueDigest, readDigest, writeDigest } from "./digest.ts";
import { Dispatcher } from "./dispatcher.ts";
import { enqueue } from "./route.ts";
import { messageAbout } from "./testing/messages.ts";
import { PATH_SECRET, startMockService } from "./testing/mock-service.ts";
import { sendDue } from "./testing/send-due.ts";
import { pingWatchdog, readWatchdog, writeWatchdog } from "./watchdog.ts";

const db = await testDatabase();
const PATIENTLY = { timeout: 10_000 };

function startDispatcher() {
  const errors = [];
  const dispatcher = new Dispatcher(db, (error) => errors.push(error));
  const timer = setInterval(() => dispatcher.wake(), 25);
  onTestFinished(async () => {
    clearInterval(timer);
    await dispatcher.stop();
    expect(errors).toEqual([]);
  });
}

async function addChannel(type) {
  const mock = await startMockService(type);
  const { id, secret } = await createChannel(db, mock.channel, Date.now());
  mock.secret = secret;
  onTestFinished(async () => {
    mock.close();
    await deleteChannel(db, id);
  });
  const log = async () => (await listDeliveries(db, { channel: id, limit: 100 })).items.reverse();
  return {
    id,
    mock,
    log,
    /** Each entry is "<kind> <incident>". */
    queue: (entries, now = Date.now()) =>
      enqueue(
        db,
        entries
          .map((entry) => entry.split(" "))
          .map(([kind, incident]) => ({ channelId: id, message: messageAbout(incident, { kind }, incident) })),
        now,
      ),
    received: () => mock.accepted.map(({ body }) => `${body.type.replace("incident.", "")} ${body.data.incident?.id}`),
    drained: () =>
      vi.waitFor(async () => expect((await log()).filter(({ state }) => state === "pending")).toEqual([]), {
        timeout: 60_000,
      }),
  };
}

test("a message that keeps failing delays only its own incident, and keeps its id across retries", async () => {
  const channel = await addChannel("webhook");
  channel.mock.intercept = ({ body }) =>
    body.data.incident.id === "a" && channel.mock.requests.length < 5 ? [500, ""] : undefined;
  await channel.queue(["alert a", "resolved a", "alert b", "resolved b"]);
  startDispatcher();
  await channel.drained();
  expect(channel.received()).toEqual(["alert b", "resolved b", "alert a", "resolved a"]);
  expect(new Set(channel.mock.requests.map(({ headers }) => headers["webhook-id"])).size).toBe(4);
  expect((await channel.log())[0]).toMatchObject({ state: "sent", attempts: 3, error: null });
});

test("nothing is sent to a channel until its Retry-After has passed", async () => {
  const channel = await addChannel("webhook");
  channel.mock.intercept = () => (channel.mock.requests.length === 1 ? [429, "", { "retry-after": "2" }] : undefined);
  await channel.queue(["alert a", "alert b"]);
  startDispatcher();
  await channel.drained();
  const [rateLimited, next] = channel.mock.requests;
  expect(next.at - rateLimited.at).toBeGreaterThanOrEqual(2000);
  expect(channel.received()).toEqual(["alert a", "alert b"]);
});

test("two servers send each message of a burst once, in order, within each service's rate limit", async () => {
  const channels = await Promise.all(["discord", "slack", "telegram"].map(addChannel));
  const names = ["one", "two", "three", "four", "five", "six", "seven"];
  for (const channel of channels) await channel.queue(names.map((name) => `alert ${name}`));
  startDispatcher();
  startDispatcher();
  for (const channel of channels) {
    await channel.drained();
    expect(channel.mock.accepted.map(({ raw }) => /Critical: (\w+)/.exec(raw)[1])).toEqual(names);
  }
});

test("a channel that hangs or is unreachable does not delay other channels", async () => {
  const [hanging, absent, working] = [
    await addChannel("webhook"),
    await addChannel("webhook"),
    await addChannel("webhook"),
  ];
  hanging.mock.intercept = () => "hang";
  absent.mock.close();
  for (const channel of [hanging, absent, working]) await channel.queue(["alert a", "resolved a"]);
  startDispatcher();
  await working.drained();
  expect((await hanging.log())[0]).toMatchObject({ state: "pending", attempts: 0 });
  await vi.waitFor(
    async () => expect(await readChannel(db, absent.id)).toMatchObject({ status: "retrying", pending: 2 }),
    { timeout: 10_000 },
  );
  expect((await absent.log())[0].error).toBe("No connection: ECONNREFUSED");
});

test("the recovery of an alert that was never sent is not sent either", async () => {
  const channel = await addChannel("discord");
  await channel.queue(["alert old"], Date.now() - 4 * 86_400_000);
  await channel.queue(["resolved old"]);
  startDispatcher();
  await channel.drained();
  expect((await channel.log()).map(({ state }) => state)).toEqual(["failed", "cancelled"]);
  expect(channel.mock.requests).toEqual([]);
  await expect.poll(() => readChannel(db, channel.id)).toMatchObject({ droppedAt: expect.any(Number) });
});

test.each([
  ["a proxy's 404", "slack", 404, "404 page not found", "retrying"],
  ["a 400 to every form", "discord", 400, '{"code":50035}', "retrying"],
  ["a closed topic", "telegram", 400, '{"description":"Bad Request: TOPIC_CLOSED"}', "broken"],
])(
  "after %s, the channel shows the error, and the alert arrives without anyone's help",
  async (_name, type, code, body, status) => {
    const channel = await addChannel(type);
    channel.mock.intercept = () => [code, body];
    await channel.queue(["alert a"]);
    startDispatcher();
    await expect
      .poll(() => readChannel(db, channel.id), PATIENTLY)
      .toMatchObject({ status, lastError: `HTTP ${code}: ${body}` });
    channel.mock.intercept = () => undefined;
    await expect.poll(() => readChannel(db, channel.id), PATIENTLY).toMatchObject({ status: "ok", pending: 0 });
    expect(channel.mock.accepted).toHaveLength(1);
  },
);

test("a Telegram group that became a supergroup is followed, and its new id is kept", async () => {
  const channel = await addChannel("telegram");
  await changeChannel(db, channel.id, { url: `${channel.mock.channel.url}?chat_id=-5` }, Date.now());
  const migrated = {
    description: "Bad Request: group chat was upgraded to a supergroup chat",
    parameters: { migrate_to_chat_id: -100123 },
  };
  channel.mock.intercept = ({ body }) => (body.chat_id === "-5" ? [400, JSON.stringify(migrated)] : undefined);
  await channel.queue(["alert a", "alert b"]);
  startDispatcher();
  await expect.poll(() => channel.mock.accepted, PATIENTLY).toHaveLength(2);
  expect(channel.mock.requests.map(({ body }) => body.chat_id)).toEqual(["-5", "-100123", "-100123"]);
});

test.each(["a new URL", "a successful test"])(
  "a permanent error marks a channel as broken, and nothing is sent until %s fixes it",
  async (fix) => {
    const channel = await addChannel("discord");
    channel.mock.intercept = () => [404, '{"message":"Unknown Webhook","code":10015}'];
    await channel.queue(["alert a", "alert b"]);
    startDispatcher();
    await vi.waitFor(
      async () =>
        expect(await readChannel(db, channel.id)).toMatchObject({
          status: "broken",
          brokenReason: expect.stringContaining("Unknown Webhook"),
        }),
      { timeout: 10_000 },
    );
    await new Promise((resolve) => setTimeout(resolve, 1500));
    expect(channel.mock.requests).toHaveLength(1);

    channel.mock.intercept = () => undefined;
    if (fix === "a successful test")
      expect(await testChannel(db, channel.id, "http://tidewatch.test", Date.now())).toEqual({ ok: true, error: null });
    else await changeChannel(db, channel.id, { url: channel.mock.channel.url }, Date.now());
    await channel.drained();
    expect(JSON.stringify([await readChannel(db, channel.id), await channel.log()])).not.toContain(PATH_SECRET);
    expect(channel.mock.accepted.filter(({ raw }) => raw.includes("Critical"))).toHaveLength(2);
  },
);

test("the digest is sent once when it is due, even with several servers or after downtime", async () => {
  const channel = await addChannel("slack");
  const start = Date.parse("2026-12-20T03:00Z");
  await writeDigest(db, { channelId: channel.id, schedule: "0 8 * * *", timeZone: "Europe/Berlin" }, start);
  const queueAt = (time) =>
    queueDueDigest(
      db,
      async () => ({ title: "All is well", detail: "", url: "http://tidewatch.test" }),
      Date.parse(time),
    );
  await queueAt("2026-12-20T06:59Z");
  expect(await channel.log()).toEqual([]);
  await Promise.all([queueAt("2026-12-23T07:00Z"), queueAt("2026-12-23T07:00Z")]);
  expect(await channel.log()).toMatchObject([{ kind: "digest", title: "All is well" }]);
  expect((await readDigest(db)).nextAt).toBe(Date.parse("2026-12-24T07:00Z"));
  await expect(
    writeDigest(db, { channelId: channel.id, schedule: "0 8 * * *", timeZone: "Mars/Olympus" }, start),
  ).rejects.toThrow("time zone");
});

test("the watchdog is pinged once a minute, and its URL is never returned", async () => {
  const mock = await startMockService("webhook");
  onTestFinished(mock.close);
  mock.intercept = () => [mock.requests.length === 1 ? 200 : 404, ""];
  await writeWatchdog(db, { url: mock.channel.url });
  for (const seconds of [100, 130, 160]) await pingWatchdog(db, seconds * 1000);
  expect(mock.requests).toHaveLength(2);
  expect(await readWatchdog(db)).toEqual({
    host: new URL(mock.channel.url).host,
    lastPingAt: 160_000,
    error: "HTTP 404",
    isWithheld: false,
  });
});

test.each([
  ["OK", null],
  ["", null],
  ['{"ok":true}', null],
  ["OK (not found)", "The service did not count the ping: not found."],
  ["OK (rate limited)", "The service did not count the ping: rate limited."],
  ['{"ok":false,"msg":"Monitor not found or not active."}', "The service did not count the ping."],
  ["<html><title>Uptime Kuma</title></html>", expect.stringContaining("push URL")],
])("a 200 from the watchdog is judged by its body, %j", async (body, error) => {
  const mock = await startMockService("webhook");
  onTestFinished(mock.close);
  mock.intercept = () => [200, body];
  await writeWatchdog(db, { url: mock.channel.url });
  await pingWatchdog(db, Date.now());
  expect((await readWatchdog(db)).error).toEqual(error);
});

test("the watchdog is not pinged while no channel works", async () => {
  const [watchdog, one, two] = [
    await startMockService("webhook"),
    await addChannel("webhook"),
    await addChannel("webhook"),
  ];
  onTestFinished(watchdog.close);
  watchdog.intercept = () => [200, "OK"];
  await writeWatchdog(db, { url: watchdog.channel.url });
  let now = Date.now();
  const pings = [];
  for (const [channel, status] of [
    [one, 410],
    [two, 410],
    [one, 204],
  ]) {
    channel.mock.intercept = () => [status, ""];
    now += 60_000;
    await testChannel(db, channel.id, "http://tidewatch.test", now);
    await pingWatchdog(db, now);
    pings.push([watchdog.requests.length, (await readWatchdog(db)).isWithheld]);
  }
  expect(pings).toEqual([
    [1, false],
    [1, true],
    [2, false],
  ]);
});

test("an e-mail is retried only for the recipients that were deferred, and delays nobody else's", async () => {
  const channel = await addChannel("email");
  const [good, full, gone, leaving] = ["good", "full", "gone", "leaving"].map((name) => `${name}@tidewatch.test`);
  await changeChannel(db, channel.id, { to: [good, full, gone, leaving] }, Date.now());
  let replies = { [full]: [452, "Full"], [gone]: [550, "Unknown"], [leaving]: [450, "Later"] };
  channel.mock.intercept = ({ address }) => replies[address];
  const received = () => channel.mock.accepted.map(({ subject, recipients }) => `${subject}: ${recipients}`);
  await channel.queue(["alert a", "resolved a"]);
  await sendDue(db);
  expect(received()).toEqual([`Critical: a failed: ${good}`, `Recovered: a failed: ${good}`]);
  expect((await channel.log())[0].error).toContain(`SMTP 550 for ${gone}: Unknown`);

  await sendDue(db);
  expect(await readChannel(db, channel.id)).toMatchObject({ pending: 2, firstFailedAt: null });
  replies = { [leaving]: [450, "Later"] };
  await sendDue(db);
  expect(received().slice(2)).toEqual([`Critical: a failed: ${full}`, `Recovered: a failed: ${full}`]);
  replies = { [leaving]: [550, "Unknown"] };
  await sendDue(db);
  expect(await readChannel(db, channel.id)).toMatchObject({ pending: 0, status: "ok" });
});

test("a deferred e-mail is not sent to a recipient who has been taken off the channel", async () => {
  const channel = await addChannel("email");
  const [good, full, removed] = ["good", "full", "removed"].map((name) => `${name}@tidewatch.test`);
  const sendTo = async (to, deferred) => {
    channel.mock.intercept = ({ address }) => (deferred.includes(address) ? [452, "Full"] : undefined);
    await changeChannel(db, channel.id, { to }, Date.now());
    await sendDue(db);
  };
  await channel.queue(["alert a"]);
  await sendTo([good, full, removed], [full, removed]);
  await sendTo([good, full], []);
  await channel.queue(["alert b"]);
  await sendTo([good, full], [full]);
  await sendTo([good], []);
  expect(channel.mock.accepted.map(({ recipients }) => recipients)).toEqual([[good], [full], [good]]);
  expect((await channel.log()).at(-1)).toMatchObject({ state: "cancelled" });
});
