import { expect } from "@playwright/test";
import postgres from "postgres";
import { databaseUrlOf } from "../tidewatch.ts";
import { open, serverTest, shortRun, signIn, test } from "./fixtures.ts";
import { expectUsablePage } from "./page-checks.ts";

test("a large fleet is shown a page at a time, with failures first, and sorted and searched as a whole", {
  tag: "@slow",
}, async ({ admin: page, instance }) => {
  const names = Array.from({ length: 130 }, (_, n) => `job-${String(n).padStart(3, "0")}`);
  const endOf = (n) => ({ error: n === 129 ? "boom" : undefined, usage: n === 5 ? undefined : { costUsd: n + 1 } });
  await instance.send(names.flatMap((name, n) => shortRun(name, { end: endOf(n) })));
  await open(page, `/jobs?instance=${instance.id}`);
  const rows = page.getByRole("table", { name: "Jobs" }).locator("tbody tr");
  await expect(rows).toHaveCount(120);
  await expect(rows.first()).toContainText("job-129");
  await page.getByRole("button", { name: "Next page" }).click();
  await expect(rows).toHaveCount(10);
  await page.getByRole("button", { name: "Cost" }).click();
  await expect(rows).toHaveCount(120);
  await expect(rows.nth(1)).toContainText("job-128");
  await page.getByLabel("Search jobs").fill("job-125");
  await expect(rows).toHaveCount(1);
  await open(page, `/jobs?instance=${instance.id}&sort=cost&order=asc&page=99`);
  await expect(rows.last()).toContainText("job-005");
  await expectUsablePage(page, `/jobs?instance=${instance.id}&sort=constructor&page=2`);

  await open(page, `/?instance=${instance.id}`);
  const lanes = page.getByRole("region", { name: `Jobs of ${instance.name}` }).locator('a[href^="/jobs/"]');
  await expect(lanes).toHaveCount(120);
  await expect(lanes.first()).toHaveText("job-129");
  await expect(page.getByRole("link", { name: "See the other 10." })).toBeVisible();
  await page.getByRole("img", { name: "1 run: 1 Failed" }).locator("path").hover({ force: true });
  await page.getByTitle(/^Failed, /).click();
  await page.waitForURL(/\/runs\/\w+$/);
  await expect(page.getByRole("heading", { level: 1 })).toContainText("job-129");

  await open(page, `/usage?instance=${instance.id}`);
  const lines = page.getByRole("table", { name: "Usage by job" }).locator("tbody tr");
  await expect(lines).toHaveCount(120);
  await page.getByRole("button", { name: "Show all 130" }).click();
  await expect(lines).toHaveCount(130);
});

serverTest(
  "an admin shortens retention, and a run whose timeline was deleted says so",
  { tag: "@slow" },
  async ({ page, own }) => {
    const server = await own.start();
    await signIn(page.context(), server, "admin");
    const instance = await server.addInstance("gateway");
    await instance.send([10, 0].flatMap((days) => shortRun("brief", { ago: days * 86_400, calls: [{}, {}, {}] })));
    // Data is not pruned for an hour after it arrives.
    const sql = postgres(databaseUrlOf(own.directory));
    await sql`update run_parts set received_at = received_at - interval '2 hours'`;
    await expect.poll(async () => (await sql`select from pending_reviews`).length).toBe(0);
    await sql.end();
    await open(page, `${server.url}/settings`);
    const form = page.locator("form", { hasText: "Days to keep timelines" });
    await form.getByLabel("Days to keep timelines").fill("7");
    await form.getByRole("button", { name: "Save" }).click();
    await expect(form.getByText("Saved.")).toBeVisible();
    expect(await server.api("GET", "/settings")).toMatchObject({ timelineDays: 7, runDays: null });

    await expect.poll(instance.runs).toMatchObject([{ timelinePruned: false }, { timelinePruned: true, toolCount: 3 }]);
    const [recent, old] = await instance.runs();
    await expectUsablePage(page, `${server.url}/runs/${old.id}`);
    await expect(page.getByRole("region", { name: "Timeline" })).toContainText("has been deleted");
    await open(page, `${server.url}/runs/${recent.id}/compare`);
    await expect(page.getByTestId("divergence")).toContainText("The other run’s timeline has been deleted");
  },
);
