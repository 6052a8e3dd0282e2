import { expect } from "@playwright/test";
import { open, serverTest, shortRun, signIn, test } from "./fixtures.ts";
import { expectUsablePage } from "./page-checks.ts";

const FLEET_PAGES = ["/", "/jobs", "/runs", "/tools", "/usage", "/incidents", "/instances"];
const cellsOf = (page, table, name) =>
  page.getByRole("table", { name: table }).getByRole("row", { name }).getByRole("cell");

serverTest(
  "every page is usable with no gateway, and with a gateway that has no runs",
  { tag: "@slow" },
  async ({ page, own }) => {
    serverTest.slow();
    const server = await own.start();
    await signIn(page.context(), server, "admin");
    for (const path of [
      ...FLEET_PAGES,
      "/settings",
      "/settings/rules",
      "/settings/channels",
      "/settings/silences",
      "/settings/tags",
      "/settings/external",
      "/settings/telemetry",
      "/settings/audit",
      "/settings/repairs",
      "/jobs/advice",
      "/repairs",
    ])
      await expectUsablePage(page, server.url + path);

    await open(page, server.url);
    await expect(page.getByRole("link", { name: "Connect a gateway" })).toBeVisible();
    const instance = await server.addInstance("first");
    await instance.send([{ eventType: "heartbeat", ts: Date.now(), bootId: "a", seq: 1 }]);
    await expect(page.getByRole("heading", { level: 1 })).toHaveText("Nothing is wrong, and no job is scheduled.");
    for (const path of FLEET_PAGES) await expectUsablePage(page, server.url + path);
  },
);

test("jobs named with HTML, emoji, Chinese or 300 characters break no page", { tag: "@slow" }, async ({
  admin: page,
  server,
  instance,
}) => {
  test.slow();
  const names = ['<img src=x onerror="throw 1"><b>&amp;', "🌊👩‍👩‍👧 tide", "每日简报：检查仓库与订单", "w".repeat(300)];
  for (const [n, name] of names.entries()) {
    const define = (message, ago) => ({
      eventType: "job_changed",
      ts: Date.now() - ago,
      jobId: `odd${n}`,
      digest: `${ago}`,
      definition: { name, schedule: { kind: "cron", expr: name, tz: name }, payload: { message, model: name } },
    });
    const call = { toolName: name, args: { [name]: name }, durationMs: 5 };
    await instance.send([
      define("before", 900_000),
      ...shortRun(`odd${n}`, { ago: 600, calls: [call] }),
      define(name, 300_000),
      ...shortRun(`odd${n}`, {
        calls: [{ ...call, args: { [name]: 1 }, action: "block", reason: name }],
        end: { status: "failed", error: name },
      }),
    ]);
  }
  const scope = `?instance=${instance.id}`;
  await expect
    .poll(async () => (await server.api("GET", `/incidents${scope}&state=open`)).items.length)
    .toBeGreaterThan(0);
  for (const path of FLEET_PAGES) {
    await expectUsablePage(page, path + scope);
    await expect(page.locator("main img, main b")).toHaveCount(0);
  }
  for (const run of (await instance.runs()).filter(({ status }) => status === "failed")) {
    await expectUsablePage(page, `/runs/${run.id}/compare`);
    await expect(page.getByTestId("divergence")).toContainText(`called ${run.jobName} with other arguments`);
    await expectUsablePage(page, `/jobs/${run.jobId}`);
    await expect(page.getByRole("heading", { level: 1 })).toHaveText(run.jobName);
    await expect(page.locator("main img, main b")).toHaveCount(0);
  }
});

test("tool statistics and blocks are correct, and link to their runs", async ({ admin: page, instance }) => {
  const reads = Array.from({ length: 100 }, (_, n) => ({
    toolName: "read",
    args: { n },
    durationMs: n < 90 ? 100 : n < 97 ? 2000 : 9000,
    error: n < 5 ? "gone" : undefined,
  }));
  const block = { toolName: "write", action: "block", reason: "outside the workspace" };
  await instance.send([
    ...shortRun("reader", { seconds: 100, calls: reads }),
    ...shortRun("writer", { ago: 7200, calls: [block] }),
    ...shortRun("writer", { ago: 600, calls: [block] }),
  ]);
  await open(page, `/tools?instance=${instance.id}`);
  await expect(cellsOf(page, "Tools", /^read/)).toHaveText([
    "read",
    "100",
    "5",
    "5.0%",
    "0",
    /^(9[5-9]|10[0-5]) ms$/,
    /^(1\.9|2\.[01]) s$/,
    /^(8\.[6-9]|9\.[0-4]) s$/,
  ]);
  await expect(cellsOf(page, "Blocks", /outside/)).toHaveText([
    /^outside the workspace/,
    "write",
    "writer",
    "2",
    "2 h ago",
    "10 min ago",
  ]);
  await page.getByRole("link", { name: "5.0%" }).click();
  await expect(page.locator("table [data-row]")).toHaveText(["reader"]);
  await page.getByRole("button", { name: /^Tool read/ }).click();
  await page.getByRole("button", { name: /^Call error/ }).click();
  await expect(page.locator("table [data-row]")).toHaveCount(3);
});

test("usage adds up the known costs, and counts the runs without a cost", async ({ admin: page, instance }) => {
  const turn = (runId, status, usage) => [
    { eventType: "turn_start", ts: Date.now() - 9000, runId, agentId: "main" },
    { eventType: "attempt_end", ts: Date.now() - 8000, runId, provider: "acme", model: "large", usage },
    { eventType: "turn_end", ts: Date.now() - 7000, runId, status, final: true },
  ];
  await instance.send([
    ...turn("a", "ok", { input: 1000, output: 10, costUsd: 2 }),
    ...turn("b", "failed", { input: 2000, output: 20, costUsd: 1.5 }),
    ...turn("c", "ok", { input: 4000, output: 40 }),
  ]);
  await open(page, `/usage?instance=${instance.id}&by=model`);
  await expect(cellsOf(page, "Usage by model", /^large/)).toHaveText([
    "large",
    "3",
    "7,000",
    "70",
    "–",
    "1",
    "$1.50",
    "$3.50",
  ]);
  await expect(page.getByText("Needs a day of costs")).toBeVisible();
  await page.getByRole("link", { name: "1 run", exact: true }).click();
  await expect(page.getByRole("table", { name: "Runs" }).locator("tbody tr")).toHaveText([/4,040–$/]);
});

test("a live update keeps scroll, focus and selection, and the tab counts the new incident", { tag: "@slow" }, async ({
  admin: page,
  server,
  instance,
}) => {
  const names = Array.from({ length: 60 }, (_, n) => `job-${100 + n}`);
  await instance.send(names.flatMap((name) => shortRun(name, { ago: 60 })));
  await open(page, `/jobs?instance=${instance.id}`);
  await page.evaluate(() => {
    window.titles = [];
    new MutationObserver(() => window.titles.push(document.title)).observe(document, {
      childList: true,
      subtree: true,
    });
  });
  const held = page.getByRole("link", { name: "job-145" });
  await held.focus();
  await held.evaluate((element) => getSelection().selectAllChildren(element));
  const state = () => page.evaluate(() => [scrollY, document.activeElement.textContent, String(getSelection())]);
  const before = await state();
  expect(before).toEqual([expect.any(Number), "job-145", "job-145"]);
  expect(before[0]).toBeGreaterThan(0);

  await instance.send(shortRun("job-101", { end: { status: "failed", error: "boom" } }));
  await expect(page.locator("tbody tr").first()).toContainText("Failingjob-101");
  await expect.poll(async () => (await server.api("GET", `/incidents?instance=${instance.id}`)).items).toHaveLength(1);
  await expect(page).toHaveTitle(
    `(${(await server.api("GET", "/incidents?state=open&limit=500")).items.length}) Jobs · Tidewatch`,
  );
  expect(await state()).toEqual(before);

  // A row that is far below moves to the top, and every row between moves down.
  await instance.send(shortRun("job-159", { end: { status: "failed", error: "boom" } }));
  await expect(page.locator("tbody tr").nth(1)).toContainText("Failingjob-159");
  expect((await state()).slice(1)).toEqual(before.slice(1));
  expect(await page.evaluate(() => window.titles)).not.toContain("");
});

test("a job's alert settings can be changed on its page", async ({ admin: page, server, instance }) => {
  await instance.send(shortRun("nightly"));
  const [{ jobId }] = await instance.runs();
  await open(page, `/jobs/${jobId}`);
  await page.getByText("Change for this job").click();
  await page.getByLabel("Must call the tool").fill("message");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page.getByRole("region", { name: "Alerts" })).toContainText("It must call message.");
  expect(await server.api("GET", `/jobs/${jobId}/rules`)).toEqual({ mustCallTool: "message" });
});

test("an invalid URL shows an explanation, and an unknown job or run is not found", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  await instance.send(shortRun("nightly"));
  for (const query of [
    "range=soon",
    "from=yesterday",
    "from=2026-02-02&to=2026-02-01",
    "from=1971-01-01",
    "instance=%00",
  ]) {
    await open(page, `/usage?${query}`);
    await expect(page.getByText("This link’s filters are invalid, so it shows the last 30 days."), query).toBeVisible();
  }
  for (const path of ["/?to=1970-01-01", "/?from=9990-01-01&to=9991-01-01", "/jobs?sort=nothing&order=up"]) {
    await open(page, path);
    await expect(page.getByRole("button", { name: /^Time/ })).toBeVisible();
  }
  const [run] = await instance.runs();
  await open(page, `/runs/${run.id}/compare?with=nothing`);
  await expect(page.getByText("There is no run with that id")).toBeVisible();
  expect((await page.goto("/jobs/nothing")).status()).toBe(404);
});
