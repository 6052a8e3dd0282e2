import { expect } from "@playwright/test";
import { ADVICE_KINDS } from "@/db/enums.ts";
import { open, signIn, demoTest as test } from "../browser/fixtures.ts";
import { expectUsablePage } from "../browser/page-checks.ts";

test("the demo shows each kind of advice, which an operator can dismiss and restore", async ({ server, page }) => {
  const { items } = await server.api("GET", "/advice");
  expect([...new Set(items.map(({ kind }) => kind))]).toEqual(ADVICE_KINDS);
  await open(page, "/jobs");
  await page.getByRole("link", { name: "Advice" }).click();
  const findings = page.getByRole("list", { name: "Findings" }).getByRole("listitem");
  await expect(findings).toHaveCount(items.length);
  await expect(page.getByRole("button", { name: "Dismiss" })).toHaveCount(0);

  await signIn(page.context(), server, "operator");
  await expectUsablePage(page, "/jobs/advice");
  const duplicate = findings.filter({ hasText: "timesheet-reminder is scheduled twice" });
  await expect(duplicate).toContainText(/Saves about \$0\.\d+ a month/);
  await duplicate.getByText("How to fix it").click();
  await expect(duplicate.locator("pre")).toHaveText([
    /^tidewatch apply [0-9a-f]{8}$/,
    "openclaw cron disable timesheet-reminder-2",
  ]);
  await duplicate.getByRole("button", { name: "Dismiss" }).click();
  await expect(findings).toHaveCount(items.length - 1);
  await page.getByRole("link", { name: "1 dismissed" }).click();
  await page.getByRole("button", { name: "Restore" }).click();
  await expect(page.getByText("Nothing is dismissed")).toBeVisible();
});
