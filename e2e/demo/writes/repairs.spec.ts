import { expect } from "@playwright/test";
import { open, signIn, demoTest as test } from "../../browser/fixtures.ts";

const LONG_WAIT = { timeout: 30_000 };
const repairIn = (page, list, text) =>
  page.getByRole("list", { name: list }).getByRole("listitem").filter({ hasText: text });

test("an operator applies, undoes and dismisses repairs, and stops them all", async ({ page, server }) => {
  await open(page, "/");
  await page.getByRole("link", { name: /^Review \d+ suggested repairs/ }).click();
  const suggested = repairIn(page, "Suggested repairs", "returns-analysis");
  await expect(suggested).toContainText("anthropic/claude-sonet-4-5");
  await expect(page.getByRole("button", { name: /Apply|Dismiss|Undo|Stop all/ })).toHaveCount(0);

  await signIn(page.context(), server, "operator");
  await open(page, "/repairs");
  await page.getByRole("button", { name: "Stop all repairs" }).click();
  await expect(page.getByText("All repairs are stopped.")).toBeVisible();
  await expect(page.getByRole("button", { name: "Apply" })).toHaveCount(0);
  await page.getByRole("button", { name: "Allow repairs again" }).click();

  const modelOf = async () =>
    (await server.api("GET", `/jobs/${server.jobId("returns-analysis")}`)).definition.payload.model;
  await suggested.getByRole("button", { name: "Apply" }).click();
  await expect.poll(modelOf, LONG_WAIT).toBe("anthropic/claude-sonnet-4-5");
  await repairIn(page, "Past repairs", "returns-analysis").getByRole("button", { name: "Undo" }).click(LONG_WAIT);
  await expect.poll(modelOf, LONG_WAIT).toBe("anthropic/claude-sonet-4-5");

  const forbidden = repairIn(page, "Suggested repairs", "certificate-renewal");
  await expect(forbidden.getByRole("button", { name: "Apply" })).toHaveCount(0);
  await forbidden.getByText("How to allow it").click();
  await expect(forbidden.locator("pre")).toContainText("config.allowControl true");
  await forbidden.getByRole("button", { name: "Dismiss" }).click();
  await expect(repairIn(page, "Past repairs", "certificate-renewal")).toContainText("Dismissed");

  await repairIn(page, "Past repairs", "Did not help").getByRole("link", { name: "Incident" }).click();
  await expect(repairIn(page, "Repairs", "catalogue-audit")).toContainText("Did not help");
});

test("the fleet's and a job's repair settings are saved, and neither of a job's forms undoes the other", async ({
  admin: page,
  server,
}) => {
  const save = async (name) => {
    const region = page.getByRole("region", { name, exact: true });
    const refreshed = page.waitForResponse((response) => response.request().method() !== "GET");
    await region.getByRole("button", { name: "Save" }).click();
    expect((await refreshed).ok()).toBe(true);
  };
  await open(page, "/settings/repairs");
  await page.getByRole("radiogroup", { name: "Stop a run" }).getByLabel("Off").check();
  await save("Modes");
  await page.getByRole("button", { name: "Move openai/gpt-5-mini up" }).click();
  await page.getByRole("group", { name: "Tier standard" }).getByLabel("Model to add").fill("acme/large");
  await save("Model tiers");
  await expect(page.getByText("No gateway lists it")).toHaveCount(1);
  expect(await server.api("GET", "/repairs/settings")).toMatchObject({
    modes: { stop_run: "off", rerun: "suggest" },
    tiers: [
      { name: "standard", models: ["openai/gpt-5-mini", "anthropic/claude-sonnet-4-5", "acme/large"] },
      { name: "fast" },
    ],
  });

  const path = `/jobs/${server.jobId("revenue-report")}`;
  await server.api("PUT", `${path}/rules`, { rerun: true, graceMinutes: 7 });
  await open(page, path);
  await page.getByText("Change repairs for this job").click();
  await page.getByLabel("Pause a job").selectOption("act");
  await page.getByLabel("Daily budget").fill("25");
  await save("Repairs");
  await expect(page.getByText("The daily budget is $25.00.")).toBeVisible();
  await page.getByText("Change for this job").click();
  await page.getByLabel("Critical: one failed").check();
  await save("Alerts");
  expect(await server.api("GET", `${path}/rules`)).toEqual({
    rerun: true,
    graceMinutes: 7,
    critical: true,
    repairs: { pause_job: "act" },
    jobDailyBudgetUsd: 25,
  });
});
