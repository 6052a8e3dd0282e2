import { expect } from "@playwright/test";
import { PATH_SECRET, startMockService } from "@/alerts/testing/mock-service.ts";
import { startSmtpServer } from "@/alerts/testing/smtp-server.ts";
import { writeCertificates } from "@/outbound/testing/certificates.ts";
import { ADMIN_TOKEN, tidewatch } from "../tidewatch.ts";
import { open, serverTest, shortRun, signIn, test } from "./fixtures.ts";

const FAILED = {
  end: { status: "failed", error: "429 rate limit", provider: "acme", model: "large" },
  calls: [{ args: { command: "fetch" }, exitCode: 7 }],
};
const mocks = [];

async function mockOf(type) {
  mocks.push(await startMockService(type));
  return mocks.at(-1);
}

async function addChannel(server, type, settings) {
  const mock = await mockOf(type);
  const { id, secret } = await server.api("POST", "/channels", { ...mock.channel, ...settings });
  return Object.assign(mock, { id, secret });
}

test.afterEach(() => {
  for (const mock of mocks.splice(0)) {
    mock.close();
    expect(mock.refusals).toEqual([]);
  }
});

serverTest("a failure and its recovery reach six kinds of channel, and no secret is shown", async ({ own }) => {
  const server = await own.start();
  const instance = await server.addInstance("gateway");
  const channels = [];
  for (const type of ["discord", "slack", "telegram", "pagerduty", "alertmanager", "webhook"])
    channels.push(await addChannel(server, type));
  const counts = () => channels.map(({ accepted }) => accepted.length);
  await instance.send(shortRun("digest", { ago: 10, ...FAILED }));
  await expect.poll(counts).toEqual([1, 1, 1, 1, 1, 1]);
  const [run] = await instance.runs();
  for (const { accepted } of channels) expect(accepted[0].raw).toContain(`${server.url}/runs/${run.id}`);
  await instance.send(shortRun("digest"));
  await expect.poll(counts).toEqual([2, 2, 2, 2, 2, 2]);

  expect((await server.api("GET", `/incidents?instance=${instance.id}&state=resolved`)).items).toMatchObject([
    { rule: "failed", severity: "warning", state: "resolved", runIds: [run.id] },
  ]);
  const shown = JSON.stringify([
    await server.api("GET", "/channels"),
    await server.api("GET", "/deliveries"),
    server.stdout,
    server.stderr,
  ]);
  for (const secret of [PATH_SECRET, channels[3].channel.routingKey, channels[5].secret])
    expect(shown).not.toContain(secret);
});

serverTest(
  "an alert survives kill -9 in the middle of being sent, and still comes before its recovery",
  { tag: "@slow" },
  async ({ own }) => {
    const first = await own.start();
    const instance = await first.addInstance("gateway");
    const webhook = await addChannel(first, "webhook");
    webhook.intercept = () => (webhook.requests.length === 1 ? "hang" : undefined);
    await instance.send(shortRun("digest", { ago: 10, ...FAILED }));
    await expect.poll(() => webhook.requests.length).toBe(1);
    await first.stop("SIGKILL");
    await own.start({ port: first.port });
    await instance.send(shortRun("digest"));
    await expect
      .poll(() => webhook.accepted.map(({ body }) => body.type), { timeout: 60_000 })
      .toEqual(["incident.alert", "incident.resolved"]);
    expect(webhook.accepted[0].headers["webhook-id"]).toBe(webhook.requests[0].headers["webhook-id"]);
  },
);

serverTest(
  "status and report work with a local or remote server, and status fails when something is critical",
  { tag: "@slow" },
  async ({ own }) => {
    const server = await own.start();
    const instance = await server.addInstance("gateway");
    const local = (...args) => tidewatch([...args, "--data-dir", own.directory]).exited;
    await instance.send(shortRun("fine"));
    await expect
      .poll(() => local("status"))
      .toEqual({ code: 0, stdout: "Nothing is wrong. 1 of 1 enabled job healthy; 0 disabled.\n", stderr: "" });

    await instance.send([30, 20, 10].flatMap((ago) => shortRun("digest", { ago, ...FAILED })));
    await expect
      .poll(() => local("status"))
      .toMatchObject({
        code: 3,
        stdout: expect.stringContaining("\n  critical: digest failed 3 times in a row: acme rate limit (gateway)"),
      });
    const { code, stdout } = await tidewatch([
      "report",
      "--url",
      server.url,
      "--key",
      ADMIN_TOKEN,
      "--instance",
      "gateway",
    ]).exited;
    expect([code, stdout]).toEqual([
      0,
      expect.stringContaining("## Failing\n\n- digest (gateway), 3 failures in a row: rate limit. 429 rate limit"),
    ]);
    expect(await (await server.request("GET", "/api/v1/report?format=markdown")).text()).toContain("## Failing");
    expect(JSON.parse((await local("report", "--format", "json")).stdout).jobs).toMatchObject({
      failing: 1,
      healthy: 1,
    });
    expect((await local("status", "--instance", "elsewhere")).stderr).toContain("There are: gateway.");
  },
);

serverTest(
  "the watchdog is pinged, and the digest is sent, by the running server",
  { tag: "@slow" },
  async ({ own, page }) => {
    const server = await own.start();
    const [slack, watchdog] = [await addChannel(server, "slack"), await mockOf("webhook")];
    watchdog.intercept = () => [200, "OK"];
    await signIn(page.context(), server, "admin");
    await page.goto(`${server.url}/settings/channels`);
    await page.getByLabel("Ping URL").fill(watchdog.channel.url);
    await page.getByRole("region", { name: "Watchdog" }).getByRole("button", { name: "Save" }).click();
    await page.getByLabel("Send to").selectOption("Mock slack");
    await page.getByLabel("Schedule (cron)").fill("*/2 * * * * *");
    await page.getByRole("region", { name: "Digest" }).getByRole("button", { name: "Save" }).click();
    await expect.poll(() => slack.accepted[0]?.body.text).toContain("Nothing is wrong.");
    await expect.poll(() => watchdog.requests.length).toBe(1);
    await expect(page.getByRole("region", { name: "Watchdog" })).toContainText("arrived");
    expect(await page.content()).not.toContain(PATH_SECRET);
  },
);

test("an incident appears live with an explanation, and can be acknowledged, silenced and resolved", {
  tag: "@slow",
}, async ({ admin: page, instance, server }) => {
  const pagerduty = await addChannel(server, "pagerduty", { instanceIds: [instance.id] });
  await page.goto(`/incidents?instance=${instance.id}`);
  await expect(page.getByText("Nothing is wrong.")).toBeVisible();
  await instance.send([...shortRun("digest", { ago: 7200 }), ...shortRun("digest", FAILED)]);
  await page.getByRole("link", { name: "digest failed: acme rate limit" }).click();
  await expect(page.getByRole("article")).toContainText(
    /Next step\. Wait for the limit.*Failing stepexec: fetch \(exit 7\).*Last success2 h ago.*SentAlert to Mock pagerduty/s,
  );

  await page.getByRole("button", { name: "Acknowledge" }).click();
  await expect(page.getByText(/Acknowledged by admin-/)).toBeVisible();
  await page.getByRole("button", { name: "Silence" }).click();
  await page.getByLabel("Reason").fill("Known");
  await page.getByRole("dialog").getByRole("button", { name: "Silence" }).click();
  await expect(page.getByText("Silenced until")).toBeVisible();
  await page.getByRole("list", { name: "Runs" }).getByRole("link").click();
  await page.getByRole("list", { name: "Incidents" }).getByRole("link").click();
  await page.getByRole("button", { name: "Resolve" }).click();
  await page.getByRole("dialog").getByRole("button", { name: "Resolve" }).click();
  await expect(page.getByText(/Resolved by admin-/)).toBeVisible();
  await expect
    .poll(() => pagerduty.accepted.map(({ body }) => body.event_action))
    .toEqual(["trigger", "acknowledge", "resolve"]);

  await page.goto("/settings/silences");
  await page.getByRole("listitem").filter({ hasText: "Known" }).getByRole("button", { name: "End now" }).click();
  await expect(page.getByText("Nothing is silenced.")).toBeVisible();
  await page.getByRole("button", { name: "Add a silence" }).click();
  await page.getByRole("dialog").getByLabel("Instance").selectOption(instance.name);
  await page.getByRole("dialog").getByLabel("Rule").selectOption("Slow");
  await page.getByRole("dialog").getByRole("button", { name: "Silence" }).click();
  await expect(page.getByText(`${instance.name} · Slow`)).toBeVisible();
});

test("a channel is added, tested, shown as broken, fixed and removed, in the browser", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  const mock = await mockOf("webhook");
  await page.goto("/settings/channels");
  await page.getByRole("button", { name: "Add a channel" }).click();
  const dialog = page.getByRole("dialog");
  await dialog.getByLabel("Service").selectOption("Webhook");
  await dialog.getByLabel("Name").fill("Receiver");
  await dialog.getByLabel("URL").fill("file:///hook");
  await dialog.getByText("Only some instances, tags or jobs").click();
  await dialog.getByRole("checkbox", { name: instance.name, exact: true }).check();
  await dialog.getByRole("button", { name: "Add" }).click();
  await expect(dialog.getByRole("alert")).toHaveText("url: Must be an http or https address.");
  await dialog.getByLabel("URL").fill(mock.channel.url);
  await dialog.getByRole("button", { name: "Add" }).click();
  mock.secret = await dialog.getByText(/^whsec_/).innerText();
  await dialog.getByRole("button", { name: "Done" }).click();

  const item = page.getByRole("region", { name: "Channels" }).getByRole("listitem").filter({ hasText: "Receiver" });
  await item.getByRole("button", { name: "Test" }).click();
  await expect(item.getByRole("status")).toHaveText("Sent");
  mock.intercept = () => [410, "Gone for good"];
  await item.getByRole("button", { name: "Test" }).click();
  await expect(item).toContainText(/1 instance.*Broken.*HTTP 410: Gone for good/);
  await expect(page.getByRole("list", { name: "Delivery log" })).toContainText(
    /FailedTest to Receiver.*SentTest to Receiver/,
  );

  const banner = page.getByRole("complementary", { name: "Alert delivery" });
  await page.goto("/runs");
  await expect(banner).toContainText("Alerts are not reaching “Receiver”.");
  await banner.getByRole("link", { name: "See why" }).click();

  await item.getByRole("button", { name: "Edit" }).click();
  expect(await page.content()).not.toContain(PATH_SECRET);
  await dialog.getByLabel("URL").fill(mock.channel.url);
  await dialog.getByRole("checkbox", { name: "Warning" }).uncheck();
  await dialog.getByRole("button", { name: "Save" }).click();
  await expect(item).toContainText("critical only · 1 instance");
  await expect(item).not.toContainText("Broken");
  await expect(banner).toBeHidden();
  await item.getByRole("button", { name: "Remove" }).click();
  await dialog.getByRole("button", { name: "Remove" }).click();
  // While the dialog is open, it hides the list.
  await expect(dialog).toBeHidden();
  await expect(item).toBeHidden();
});

test("an Alertmanager channel with shared labels is switched with one click", async ({ admin: page, server }) => {
  const { id } = await addChannel(server, "alertmanager", { labels: "shared" });
  await page.goto("/settings/channels");
  const button = page.getByRole("button", { name: "Switch to distinct labels" });
  await button.click();
  await expect(button).toBeHidden();
  expect(await server.api("GET", `/channels/${id}`)).toMatchObject({ labels: "distinct" });
  expect((await server.api("GET", "/audit")).items[0]).toMatchObject({
    summary: "Switch the channel Mock alertmanager to distinct labels",
    canUndo: false,
  });
  await server.api("DELETE", `/channels/${id}`);
});

test("thresholds are changed for all jobs and for one job, whose assertion then opens a critical incident", {
  tag: "@slow",
}, async ({ admin: page, instance, server }) => {
  await instance.send(shortRun("mailer", { ago: 60 }));
  const [{ jobId }] = await instance.runs();
  await page.goto("/settings/rules");
  const save = async (name) => {
    await page.getByRole("region", { name }).getByRole("button", { name: "Save" }).click();
    await expect(page.getByRole("region", { name }).getByText("Saved.")).toBeVisible();
  };
  await page.getByLabel("Daily budget ($)").fill("250");
  await save("Thresholds");
  await page.getByLabel("Spike in tools").uncheck();
  await save("What opens an incident");
  await page.getByLabel("Heap used: warning").fill("80");
  await save("Vitals");
  expect(await server.api("GET", "/rules")).toMatchObject({
    dailyBudgetUsd: 250,
    graceMinutes: 5,
    mutedRules: ["spike"],
    vitals: { heap: { warning: 80, notify: true }, connections: { notify: false } },
  });

  const own = page.getByRole("region", { name: "Per-job rules" });
  await own.getByLabel("Job", { exact: true }).selectOption(jobId);
  await own.getByLabel(/^Critical: /).check();
  await own.getByLabel("Must call the tool").fill("message");
  await own.getByLabel("Missed after").fill("20");
  await save("Per-job rules");
  expect(await server.api("GET", `/jobs/${jobId}/rules`)).toEqual({
    critical: true,
    mustCallTool: "message",
    graceMinutes: 20,
  });

  await instance.send(shortRun("mailer", { calls: [{}] }));
  await page.goto(`/incidents?instance=${instance.id}`);
  await expect(page.getByRole("list", { name: "Open incidents" })).toContainText(
    "Criticalmailer broke an assertionIt did not call message.",
  );
  await page.goto("/instances");
  await expect(page.getByRole("region", { name: instance.name })).toContainText(
    /Run success, 24 hToo few samplesWarns under 95%, critical 90%Heap usedNot reported/,
  );
});

test("a viewer reads incidents and rules, and cannot change them", async ({ page, instance, server }) => {
  await signIn(page.context(), server, "viewer");
  await instance.send(shortRun("digest", FAILED));
  await page.goto(`/incidents?instance=${instance.id}`);
  await page.getByRole("link", { name: "digest failed" }).click();
  await expect(page.getByText("Next step.")).toBeVisible();
  await expect(page.getByRole("button", { name: "Acknowledge" })).toBeHidden();
  await page.goto("/settings/rules");
  await expect(page.getByLabel("Daily budget ($)")).toBeDisabled();
  await page.goto("/settings/channels");
  await expect(page.getByText("An operator or an admin can see them.")).toBeVisible();
});

serverTest(
  "e-mail and ntfy channels that are added on the page get a failure and its recovery",
  { tag: "@slow" },
  async ({ own, page }) => {
    const server = await own.start();
    const mail = await startSmtpServer({ tls: "starttls", certificates: writeCertificates(own.directory) });
    mocks.push(mail);
    const ntfy = await mockOf("ntfy");
    await signIn(page.context(), server, "admin");
    await open(page, `${server.url}/settings/channels`);
    const dialog = page.getByRole("dialog");
    const { url, from, ca } = mail.channel;
    for (const [service, fields] of [
      ["E-mail", { "Mail server": url, From: from, To: "a@tidewatch.test, b@tidewatch.test", Certificate: ca }],
      ["ntfy", { "Topic URL": ntfy.channel.url }],
    ]) {
      await page.getByRole("button", { name: "Add a channel" }).click();
      await dialog.getByLabel("Service").selectOption(service);
      if (service === "E-mail") await dialog.getByText("Trust a private certificate authority").click();
      for (const [label, value] of Object.entries({ Name: service, ...fields }))
        await dialog.getByLabel(label, { exact: true }).fill(value);
      await dialog.getByRole("button", { name: "Add" }).click();
      await expect(dialog).toBeHidden();
    }

    const instance = await server.addInstance("gateway");
    const counts = () => [mail.accepted.length, ntfy.accepted.length];
    await instance.send(shortRun("digest", { ago: 10, ...FAILED }));
    await expect.poll(counts).toEqual([1, 1]);
    await instance.send(shortRun("digest"));
    await expect.poll(counts).toEqual([2, 2]);
    expect(mail.accepted).toMatchObject([
      { subject: expect.stringMatching(/^Warning: digest/), recipients: ["a@tidewatch.test", "b@tidewatch.test"] },
      { subject: expect.stringMatching(/^Recovered: digest/), inReplyTo: mail.accepted[0].messageId, secure: true },
    ]);
    const shown = await Promise.all(["/channels", "/deliveries", "/audit"].map((path) => server.api("GET", path)));
    expect(JSON.stringify([shown, server.stdout, server.stderr])).not.toMatch(new RegExp(`w0rd|${PATH_SECRET}`));
  },
);
