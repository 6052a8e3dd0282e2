import { randomUUID } from "node:crypto";
import { expect } from "@playwright/test";
import { open, signIn, test } from "./fixtures.ts";
import { expectAccessible, expectUsablePage } from "./page-checks.ts";

const ALL = ["run", "pause", "resume", "set_model"];

/** Sends the requests that a plugin would. The gateway tests use the real plugin. */
async function fakeGateway(server, instance, names, control) {
  const [bootId, definitions] = [randomUUID(), {}];
  const send = (...events) =>
    instance.send(events.map((event) => ({ id: randomUUID(), ts: Date.now(), bootId, ...event })));
  const define = (name, change) => {
    const schedule = { kind: "cron", expr: "0 0 1 6 *", tz: "UTC" };
    definitions[name] = {
      name,
      enabled: true,
      schedule,
      payload: { kind: "agentTurn", message: name },
      ...definitions[name],
      ...change,
    };
    return { eventType: "job_changed", jobId: name, definition: definitions[name], digest: randomUUID() };
  };
  await send(...names.map((name) => define(name)), { eventType: "heartbeat", control, openclawVersion: "2026.9.6" });
  const { items } = await server.api("GET", `/jobs?instance=${instance.id}`);
  return {
    send,
    define,
    id: (name) => items.find((job) => job.name === name).id,
    async take() {
      expect(await server.api("GET", "/control?wait=20", undefined, instance.key)).toEqual({ waiting: true });
      return (await server.api("POST", "/control", undefined, instance.key)).action;
    },
    apply: ({ id, jobId, type, model }) =>
      send(
        define(
          jobId,
          type === "set_model"
            ? { payload: { kind: "agentTurn", model: model ?? undefined } }
            : { enabled: type === "resume" },
        ),
        {
          eventType: "action_result",
          id: `action:${id}`,
        },
      ),
  };
}

const confirm = (page, label) => page.getByRole("dialog").getByRole("button", { name: label });

test("a pause shows as done only when the gateway has confirmed it, and the audit log undoes it", {
  tag: "@slow",
}, async ({ server, instance, page }) => {
  const gateway = await fakeGateway(server, instance, ["nightly"], ALL);
  const { email } = await signIn(page.context(), server, "operator");
  await open(page, `/jobs/${gateway.id("nightly")}`);
  await page.getByRole("button", { name: "Pause" }).click();
  await expectAccessible(page, "an action's dialog");
  await confirm(page, "Pause").dblclick();
  const actions = page.getByRole("list", { name: "Actions" }).getByRole("listitem");
  await expect(actions).toHaveText([/^WaitingPause/]);
  const action = await gateway.take();
  await expect(actions).toHaveText([/^ConfirmingPause/]);
  await gateway.apply(action);
  await expect(actions).toHaveText([new RegExp(`^DonePause, by ${email}`)]);
  await expect(page.getByRole("button", { name: "Resume" })).toBeVisible();
  await expectUsablePage(page, `/jobs/${gateway.id("nightly")}`);

  await expectUsablePage(page, "/settings/audit");
  const entry = page.getByRole("listitem").filter({ hasText: "Pause nightly" });
  await expect(entry).toContainText("enabled: true → false");
  await entry.getByRole("button", { name: "Undo" }).click();
  const undoing = await gateway.take();
  await gateway.send({ eventType: "action_result", id: `action:${undoing.id}`, error: "The store is locked" });
  await expect(page.getByRole("listitem").first()).toContainText(/Resume nightlyFailed.*The store is locked/);
  await entry.getByRole("button", { name: "Undo" }).click();
  await gateway.apply(await gateway.take());
  await expect(entry).toContainText(`Undone by ${email}`);
  await expect(entry.getByRole("button")).toHaveCount(0);
});

test("the pause dialog says what this gateway does to a run in progress", { tag: "@slow" }, async ({
  server,
  instance,
  admin: page,
}) => {
  const gateway = await fakeGateway(server, instance, ["nightly"], ALL);
  for (const [openclawVersion, control, effect] of [
    ["2026.7.35", ALL, "A run in progress continues."],
    ["2026.8.2", ALL, "A run in progress is cancelled"],
    ["2026.9.6", undefined, "A run in progress is cancelled"],
    [undefined, undefined, "From OpenClaw 2026.8, a run in progress is cancelled"],
  ]) {
    await gateway.send({ eventType: "heartbeat", control, openclawVersion });
    await open(page, `/jobs/${gateway.id("nightly")}`);
    await page.getByRole("button", { name: "Pause" }).click();
    await expect(page.getByRole("dialog")).toContainText(effect);
  }
});

test("all the jobs of an incident get another model at once", { tag: "@slow" }, async ({
  server,
  instance,
  admin: page,
}) => {
  const names = ["one", "two", "three"];
  const gateway = await fakeGateway(server, instance, names, ALL);
  const failure = {
    eventType: "cron_finished",
    runAtMs: Date.now() - 2000,
    status: "error",
    error: "429 rate limit",
    provider: "acme",
  };
  await gateway.send(...names.map((jobId) => ({ ...failure, jobId })), { eventType: "heartbeat", control: ALL });
  const incidents = async () => (await server.api("GET", `/incidents?state=open&instance=${instance.id}`)).items;
  await expect.poll(incidents).toMatchObject([{ jobIds: { length: 3 } }]);
  const path = `/incidents/${(await incidents())[0].id}`;
  await open(page, path);
  await page.getByRole("button", { name: "Change model" }).click();
  await expect(page.getByRole("dialog")).toContainText("Change the model of 3 jobs");
  await page.getByLabel("Model", { exact: true }).fill("not a model");
  await confirm(page, "Change model").click();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("Must be a model's name");
  await page.getByLabel("Model", { exact: true }).fill("other/large");
  await confirm(page, "Change model").click();
  for (const _name of names) await gateway.apply(await gateway.take());
  await expect(page.getByRole("list", { name: "Actions" }).getByRole("listitem")).toHaveText(
    Array(3).fill(/^Done.*to other\/large/),
  );
  await expectUsablePage(page, path);
});

test("where control is off an operator gets the command, and a viewer gets no buttons", { tag: "@slow" }, async ({
  server,
  instance,
  page,
}) => {
  const gateway = await fakeGateway(server, instance, ["it's $(odd)"]);
  const path = `/jobs/${gateway.id("it's $(odd)")}`;
  await signIn(page.context(), server, "operator");
  await open(page, path);
  await page.getByRole("button", { name: "Change model" }).click();
  await page.getByLabel("Model", { exact: true }).fill("acme/large");
  await expect(page.getByRole("dialog").locator("pre")).toHaveText([
    `openclaw cron edit 'it'\\''s $(odd)' --model acme/large`,
    "openclaw config set plugins.entries.tidewatch.config.allowControl true",
  ]);
  await expectAccessible(page, "a command's dialog");
  await signIn(page.context(), server, "viewer");
  await open(page, path);
  await expect(page.getByRole("button", { name: /Run now|Pause|Change model/ })).toHaveCount(0);
});

test("changes to keys, channels, rules and silences are logged without secrets, and undone where they can be", async ({
  server,
  instance,
}) => {
  const gateway = await fakeGateway(server, instance, ["watched"]);
  const { token: operator } = await server.api("POST", "/tokens", { name: "ops", role: "operator" });
  const latest = async (key) => (await server.api("GET", "/audit", undefined, key)).items[0];
  const undo = async ({ id }, key) => (await server.request("POST", `/api/v1/audit/${id}/undo`, undefined, key)).status;
  const logged = async (method, path, body, key) => [await server.api(method, path, body, key), await latest()];

  const [{ key }, rotation] = await logged("POST", `/instances/${instance.id}/key`);
  expect(rotation).toMatchObject({
    by: "the admin token",
    summary: `Replace the ingest key of ${instance.name}`,
    canUndo: false,
  });
  expect(await undo(rotation)).toBe(409);

  const hook = { type: "webhook", name: "hook", url: "http://127.0.0.1:1/first-s3cret", instanceIds: ["none"] };
  const [channel] = await logged("POST", "/channels", hook);
  const [, narrowed] = await logged("PATCH", `/channels/${channel.id}`, { severities: ["critical"] });
  expect(narrowed).toMatchObject({
    before: { severities: ["warning", "critical"] },
    after: { severities: ["critical"] },
  });
  expect([await undo(narrowed, operator), await undo(narrowed), await undo(narrowed)]).toEqual([404, 200, 409]);
  expect((await server.api("GET", `/channels/${channel.id}`)).severities).toEqual(["warning", "critical"]);
  await server.api("PATCH", `/channels/${channel.id}`, { url: "http://127.0.0.1:1/second-s3cret" });
  await server.api("DELETE", `/channels/${channel.id}`);

  const { graceMinutes } = await server.api("GET", "/rules");
  const [, first] = await logged("PATCH", "/rules", { graceMinutes: 41 }, operator);
  const [, second] = await logged("PATCH", "/rules", { graceMinutes: 42 }, operator);
  expect(second).toMatchObject({ by: "the token “ops”", before: { graceMinutes: 41 }, after: { graceMinutes: 42 } });
  expect((await logged("PATCH", "/rules", { graceMinutes: 42 }))[1].id).toBe(second.id);
  expect([await undo(first, operator), await undo(second, operator), await undo(first, operator)]).toEqual([
    409, 200, 200,
  ]);
  expect((await server.api("GET", "/rules")).graceMinutes).toBe(graceMinutes);

  const own = `/jobs/${gateway.id("watched")}/rules`;
  await server.api("PUT", own, { critical: true });
  expect(await undo((await logged("PUT", own, { rerun: true }))[1])).toBe(200);
  expect(await server.api("GET", own)).toEqual({ critical: true });

  const silences = async () =>
    (await server.api("GET", "/silences")).items.filter(({ jobId }) => jobId === gateway.id("watched"));
  const [silence, silenced] = await logged("POST", "/silences", {
    minutes: 30,
    jobId: gateway.id("watched"),
    reason: "moving",
  });
  expect([silenced.summary, await undo(silenced), await silences()]).toEqual(["Silence watched", 200, []]);
  expect(await undo(await latest())).toBe(200);
  expect(await silences()).toMatchObject([{ reason: "moving", expiresAt: silence.expiresAt }]);

  const again = await latest();
  await server.api("DELETE", `/silences/${again.subjectId}`);
  expect(await undo(again)).toBe(409);

  const everything = JSON.stringify(await server.api("GET", "/audit?limit=500"));
  for (const secret of [key, operator, channel.secret, "s3cret"]) expect(everything).not.toContain(secret);
  expect(everything).toMatch(
    /Remove the channel hook.*Replace the URL of the channel hook.*Add the channel hook.*Create the token ops/,
  );
  expect(JSON.stringify(await server.api("GET", "/audit?limit=500", undefined, operator))).not.toMatch(
    /the channel|ingest key/,
  );
});
