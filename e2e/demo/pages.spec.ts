import { expect } from "@playwright/test";
import { open, signIn, demoTest as test } from "../browser/fixtures.ts";
import { expectAccessible, expectUsablePage } from "../browser/page-checks.ts";

const link = (name) => (page) => page.getByRole("main").getByRole("link", { name }).first();
const incident = (name) => (page) => page.getByRole("list", { name: "Open incidents" }).getByRole("link", { name });
const itsRun = (page) => page.getByRole("list", { name: "Runs" }).getByRole("link").first();
const compare = link("Compare with last good run");

/** The clicks from the overview, and what the last page must say. */
const SCENARIOS = {
  "a provider outage": [
    [incident("6 jobs failed"), itsRun],
    ["anthropic was overloaded or failing", "overloaded_error"],
  ],
  "a job slowing day by day": [
    [incident("warehouse-export"), link("History and definition")],
    ["Normal for this job", '"timeoutSeconds": 600', /9 min \d+ s/, /6 min \d+ s/],
  ],
  "a missed slot": [[incident("certificate-renewal"), itsRun], ["it was due, and never started"]],
  "a successful run that did nothing": [
    [incident("invoice-reminders"), itsRun, compare],
    ["this one called no tool at all", "The billing tool was unavailable"],
  ],
  "a tool loop": [
    [incident("competitor-price-crawl"), itsRun, compare],
    ["139 times in a row", "crawler status --job pricing"],
  ],
  "a new block": [
    [incident("model-cache-cleanup"), itsRun, compare],
    [
      "with other arguments, and it was blocked. The job was edited",
      "and empty /var/cache too",
      "sudo is not on the allowlist",
    ],
  ],
  "a failed delivery": [
    [incident("exec-morning-brief"), itsRun],
    ["its result could not be delivered", "channel_not_found"],
  ],
  "a gateway restart": [[incident("photo-library-index"), itsRun], ["the gateway restarted"]],
};

for (const [scenario, [clicks, findings]] of Object.entries(SCENARIOS)) {
  test(`${scenario} is traced to its cause in ${clicks.length} clicks`, async ({ page, server }) => {
    // The overview lists ten incidents, and the gateway that shows the repairs has six of its own.
    const gateways = (await server.api("GET", "/instances")).items.filter(({ name }) => name !== "storefront");
    await open(page, `/?instance=${gateways.map(({ id }) => id).join()}`);
    for (const target of clicks) {
      const href = await target(page).getAttribute("href");
      await target(page).click();
      await page.waitForURL(href);
    }
    for (const finding of findings) await expect(page.getByRole("main")).toContainText(finding);
  });
}

test("the demo is labelled, summarises the fleet, shades downtime, and keeps adding runs", async ({ page }) => {
  await open(page, "/");
  await expect(page.getByRole("complementary", { name: "Demo" })).toContainText("generated");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(
    "19 of 116 jobs need attention: 15 open incidents, 4 critical.",
  );
  await expect(page).toHaveTitle("(15) Overview · Tidewatch");
  await expect(page.getByRole("img", { name: /was down from/ })).toHaveAccessibleName(/^mac-mini/);
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Runs" }).click();
  const newest = page.locator("table [data-row]").first();
  await expect(newest).not.toHaveAttribute("href", await newest.getAttribute("href"), { timeout: 45_000 });
});

test("dragging across the chart zooms in, the time range carries over to other pages, and a bar opens its runs", async ({
  page,
}) => {
  await open(page, "/");
  const chart = page.getByRole("application", { name: "Runs over time, by status" });
  await chart.scrollIntoViewIfNeeded();
  const { x, y, width } = await chart.boundingBox();
  await page.mouse.move(x + width * 0.45, y + 60);
  await page.mouse.move(x + width * 0.5, y + 60, { steps: 4 });
  await page.mouse.down();
  await page.mouse.move(x + width * 0.75, y + 60, { steps: 8 });
  await page.mouse.up();
  await page.waitForURL(/from=.*to=/);
  const zoom = new URL(page.url()).searchParams;
  expect((Date.parse(zoom.get("to")) - Date.parse(zoom.get("from"))) / 3_600_000).toBeCloseTo(6.75, -0.3);

  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Usage" }).click();
  await page.waitForURL((url) => `${url.pathname}?${url.searchParams}` === `/usage?${zoom}`);
  await page.goBack();
  await page.getByRole("button", { name: "Reset zoom" }).click();
  await page.waitForURL("/");
  await expect(page.getByText("Drag to zoom")).toBeVisible();
  await chart.click({ position: { x: width / 2, y: 60 } });
  await page.waitForURL(/\/runs\?from=.*to=/);
});

test("jobs are worst first, and can be searched, filtered and sorted, with the state in the URL", async ({
  page,
  server,
}) => {
  await open(page, "/jobs");
  const rows = page.getByRole("table", { name: "Jobs" }).locator("tbody tr");
  await expect(rows).toHaveCount(120);
  await expect(page.getByRole("search")).toContainText("116 enabled jobs, plus 4 disabled.");
  await expect(rows.first()).toContainText("Failing");
  await expect(rows.last()).toContainText("Disabled");
  await page.getByLabel("Show 1 removed").check();
  await page.getByRole("button", { name: "Next page" }).click();
  await expect(rows).toHaveText([/keyword-sync/]);
  await open(page, "/jobs");
  await page.getByRole("button", { name: "Typical" }).click();
  await expect(rows.first()).toContainText("warehouse-export");
  await page.getByLabel("Search jobs").fill("MINI backup");
  await expect(rows).toHaveCount(3);
  await page.waitForURL(/q=MINI/);
  await page.reload();
  await expect(rows).toHaveCount(3);

  await open(page, "/jobs?health=degraded&q=invoice");
  await expect(rows).toHaveCount(1);
  const bars = rows.getByRole("img", { name: /^30 runs: / });
  await bars.hover({ position: { x: 178, y: 9 } });
  await bars.getByTitle(/^OK, but flagged/).click();
  await page.waitForURL(`/runs/${await server.lastRunId("invoice-reminders")}`);
});

test("a dot on a job's chart opens its run, and any other run can be compared with it", async ({ page, server }) => {
  await open(page, `/jobs/${server.jobId("warehouse-export")}`);
  const dots = page.getByRole("region", { name: "Duration" }).locator(".recharts-line-dots circle");
  await expect(dots).toHaveCount(30);
  await dots.last().hover({ force: true });
  await expect(page.getByText(/^Timed out, /)).toBeVisible();
  await dots.last().click({ force: true });
  await page.waitForURL(`/runs/${await server.lastRunId("warehouse-export")}`);
  await compare(page).click();
  await expect(page.getByTestId("divergence")).toContainText("exec did not end here, and succeeded in the other run");
  await page.getByRole("button", { name: "Choose the other run" }).click();
  await page.getByLabel("A run’s id or link").fill(`${server.url}/runs/${await server.lastRunId("invoice-reminders")}`);
  await page.keyboard.press("Enter");
  await expect(page.getByRole("region", { name: "The other run" })).toContainText("invoice-reminders");
});

test("the palette and the list keys reach jobs, runs and pages without a mouse", async ({ page, server }) => {
  const go = async (text, option, path) => {
    await page.keyboard.press("Control+k");
    await page.getByRole("combobox").fill(text);
    await expect(page.getByRole("option", { selected: true })).toContainText(option);
    await page.keyboard.press("Enter");
    await page.waitForURL(path);
  };
  await open(page, "/tools");
  const runId = await server.lastRunId("warehouse-export");
  await go("wareh", "warehouse-export", `/jobs/${server.jobId("warehouse-export")}`);
  await go(runId, "Open run", `/runs/${runId}`);
  await go("jobs", "Jobs", "/jobs");
  await expect(page.getByRole("table", { name: "Jobs" })).toBeVisible();
  for (const key of "jjjjk") await page.keyboard.press(key);
  await expect(page.getByRole("link", { name: "churn-risk-review" })).toBeFocused();

  await page.keyboard.press("Meta+k");
  await expect(page.getByRole("option", { name: /churn-risk-review/ })).toBeAttached();
  await expectAccessible(page, "the palette");
  await page.keyboard.press("Escape");
  await expect(page.getByRole("link", { name: "churn-risk-review" })).toBeFocused();
  await page.keyboard.press("/");
  await page.keyboard.type("jk");
  await expect(page.getByLabel("Search jobs")).toHaveValue("jk");
  await page.getByRole("button", { name: "Reset filters" }).click();
  await expect(page.getByRole("table", { name: "Jobs" })).toBeVisible();
  await page.keyboard.press("j");
  await page.keyboard.press("Enter");
  await page.waitForURL(`/jobs/${server.jobId("catalogue-audit")}`);
});

const FULL_PAGES = {
  overview: () => "/",
  jobs: () => "/jobs",
  job: (server) => `/jobs/${server.jobId("model-cache-cleanup")}`,
  schedule: () => "/schedule",
  runs: () => "/runs",
  run: async (server) => `/runs/${await server.lastRunId("churn-risk-review")}`,
  compare: async (server) => `/runs/${await server.lastRunId("model-cache-cleanup")}/compare`,
  tools: () => "/tools",
  repairs: () => "/repairs",
  usage: () => "/usage",
  incidents: () => "/incidents",
  incident: async (server) => `/incidents/${(await server.api("GET", "/incidents?state=open")).items[0].id}`,
  instances: () => "/instances",
  providers: () => "/providers",
};

for (const [name, pathOn] of Object.entries(FULL_PAGES)) {
  test(`the ${name} page is usable with the demo's data`, async ({ page, server }) => {
    await signIn(page.context(), server, "admin");
    await expectUsablePage(page, await pathOn(server));
  });
}

test("the demo sends nothing, even to a channel that an admin adds", async ({ server }) => {
  const channel = await server.api("POST", "/channels", { type: "webhook", name: "out", url: `${server.url}/healthz` });
  const response = await server.request("POST", `/api/v1/channels/${channel.id}/test`);
  expect([response.ok, (await response.json()).error.message]).toEqual([false, expect.stringMatching(/demo/i)]);
});
