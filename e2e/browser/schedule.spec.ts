import { expect } from "@playwright/test";
import { open, shortRun, test } from "./fixtures.ts";
import { expectUsablePage } from "./page-checks.ts";

const SLOW = { tag: "@slow" };
const define = (name, expr, message = "Go.") => ({
  eventType: "job_changed",
  ts: Date.now(),
  jobId: name,
  digest: name,
  definition: {
    name,
    enabled: true,
    schedule: { kind: "cron", expr, tz: "UTC" },
    payload: { kind: "agentTurn", message },
  },
});

test.use({ timezoneId: "Asia/Kolkata" });

test(
  "the schedule and usage follow the viewer's zone, and each hour opens its runs or its jobs",
  SLOW,
  async ({ admin: page, server, instance }) => {
    const runAtMs = Date.parse("2026-01-04T20:00:00Z");
    await instance.send([
      define("brief", "0 3 * * *"),
      {
        eventType: "cron_finished",
        ts: runAtMs + 900,
        jobId: "brief",
        runAtMs,
        durationMs: 900,
        status: "error",
        error: "boom",
      },
    ]);
    await open(page, `/schedule?instance=${instance.id}`);
    await expect(page.getByText(/^Asia\/(Kolkata|Calcutta)$/)).toBeVisible();
    await page.getByRole("link", { name: "Next week" }).click();
    const due = page.getByRole("link", { name: "08:00 brief: 1 job due." });
    await expect(due).toHaveCount(7);
    await due.last().click();
    await expect(page.getByRole("region", { name: /^Due Sun/ }).getByRole("listitem")).toHaveText(["brief08:30"]);
    await expectUsablePage(page, page.url().replace("#due", ""));
    await expect(due).toHaveCount(1);

    await page.setViewportSize({ width: 1440, height: 900 });
    await open(page, `/schedule?instance=${instance.id}&date=2026-01-07`);
    await page
      .getByRole("region", { name: "Mon 5 Jan" })
      .getByRole("link", { name: "01:00 brief: 1 run, 1 failed." })
      .click();
    await expect(page.locator("tbody tr")).toHaveText([/boom/]);

    const range = `instance=${instance.id}&from=2026-01-01&to=2026-01-09`;
    await open(page, `/usage?${range}&by=day`);
    const days = page.getByRole("table", { name: "Usage by day" });
    await expect(days.getByRole("link", { name: "5 Jan" })).toHaveAttribute("href", /from=2026-01-04T18%3A30/);
    await page.getByRole("button", { name: "Account and display" }).click();
    await page.getByRole("menuitemradio", { name: "UTC" }).click();
    await expect(days.getByRole("link", { name: "4 Jan" })).toBeVisible();
    const dayOf = async (query) => (await server.api("GET", `/usage?${range}${query}`)).byDay[0].key;
    expect([await dayOf(""), await dayOf("&tz=Asia/Kolkata")]).toEqual(["2026-01-04", "2026-01-05"]);

    for (const query of ["tz=Mars/Base", "date=2026-02-30", "date=0001-01-01", "hour=1970-01-01"])
      expect((await server.request("GET", `/api/v1/schedule?${query}`)).status, query).toBe(400);
    await open(page, "/schedule?date=soon");
    await expect(page.getByText("This link’s filters are invalid, so it shows this week.")).toBeVisible();
  },
);

test(
  "the schedule opens on the last week of an old imported history",
  SLOW,
  async ({ admin: page, server, instance }) => {
    const events = shortRun("old", { ago: 200 * 86_400 });
    expect((await server.request("POST", "/api/v1/history", { events }, instance.key)).ok).toBe(true);
    await open(page, `/schedule?instance=${instance.id}`);
    await expect(page.getByRole("link", { name: /old: 1 run\./ })).toBeVisible();
    await page.getByRole("link", { name: "This week" }).click();
    await expect(page.getByText("Nothing ran or is due in this week")).toBeVisible();
  },
);

test(
  "a job's prompt and latest runs need no scrolling, and a phone's navigation shows the current section",
  SLOW,
  async ({ admin: page, instance }) => {
    const runs = [1, 2, 3, 4, 5].flatMap((n) =>
      shortRun("brief", { ago: n * 60, end: { status: "failed", error: "boom" } }),
    );
    await instance.send([define("brief", "0 3 * * *", `${"Read the inbox.\n".repeat(60)}Then stop.`), ...runs]);
    const [{ jobId }] = await instance.runs();
    await page.setViewportSize({ width: 1440, height: 900 });
    await open(page, `/jobs/${jobId}`);
    const lastRun = page.getByRole("table", { name: "Runs" }).locator("tbody tr").nth(4);
    await expect(page.getByRole("region", { name: "Prompt" })).toBeInViewport({ ratio: 1 });
    await expect(lastRun).toBeInViewport();
    await page.getByRole("button", { name: "Show all" }).click();
    await expect(lastRun).not.toBeInViewport();

    await page.setViewportSize({ width: 390, height: 844 });
    await open(page, "/providers");
    await expect(
      page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Instances" }),
    ).toBeInViewport({ ratio: 1 });
  },
);
