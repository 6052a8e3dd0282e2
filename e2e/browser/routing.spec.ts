import { expect } from "@playwright/test";
import { open, shortRun, test } from "./fixtures.ts";

test("jobs are tagged, and pages, a channel and quiet hours are narrowed to the tag", { tag: "@slow" }, async ({
  admin: page,
  server,
  instance,
}) => {
  const calls = (toolName) => ({ calls: [{ toolName }] });
  await instance.send([
    ...shortRun("send-invoices", calls("mailer")),
    ...shortRun("ledger", calls("sheets")),
    ...shortRun("weather", calls("forecast")),
  ]);
  const { items: jobs } = await server.api("GET", `/jobs?instance=${instance.id}`);
  const dialog = page.getByRole("dialog");
  const submit = (name) => dialog.getByRole("button", { name, exact: true }).click();

  await open(page, "/settings/tags");
  await page.getByRole("button", { name: "Add a rule" }).click();
  await dialog.getByLabel("Tag", { exact: true }).fill("Billing");
  await dialog.getByLabel("Job name").fill("*-invoices");
  await submit("Add");
  await expect(page.getByText("Name matches “*-invoices” · 1 job")).toBeVisible();

  await open(page, `/jobs/${jobs.find(({ name }) => name === "ledger").id}`);
  await page.getByRole("button", { name: "Add tags" }).click();
  await dialog.getByLabel("Tags of this job").fill("billing, books");
  await submit("Save");
  await page.getByRole("link", { name: "billing" }).click();
  const main = page.getByRole("main");
  await expect(main.getByRole("link", { name: "send-invoices" })).toBeVisible();
  await expect(main).not.toContainText("weather");
  for (const [path, shown, hidden] of [
    ["/", "ledger", "weather"],
    ["/runs", "ledger", "weather"],
    ["/usage", "ledger", "weather"],
    ["/tools", "sheets", "forecast"],
  ]) {
    await page.goto(`${path}?tag=billing`);
    await expect(main.getByRole("button", { name: /^Tag\s*billing/ })).toBeVisible();
    await expect(main).toContainText(shown);
    await expect(main).not.toContainText(hidden);
  }

  await open(page, "/settings/channels");
  await page.getByRole("button", { name: "Add a channel" }).click();
  await dialog.getByLabel("Name", { exact: true }).fill("Second line");
  await dialog.getByLabel("Webhook URL").fill("http://127.0.0.1/unused");
  await dialog.getByLabel("Escalate after").fill("7.5");
  await dialog.getByText("Only some instances, tags or jobs").click();
  await dialog.getByRole("group", { name: "Tags" }).getByLabel("billing").check();
  await submit("Add");
  await expect(page.getByText("unacknowledged for 7.5 min · tagged billing")).toBeVisible();

  await open(page, "/settings/silences");
  await page.getByRole("button", { name: "Add a recurring silence" }).click();
  for (const day of ["Sat", "Sun"]) await dialog.getByLabel(day).uncheck();
  await dialog.getByLabel("Time zone").fill("Asia/Tokyo");
  await dialog.getByLabel("Severity").selectOption("Warnings only");
  await dialog.getByLabel("Tag").selectOption("billing");
  await submit("Add");
  const row = page.getByRole("listitem").filter({ hasText: "Jobs tagged billing · Warnings only" });
  await expect(row).toContainText("Mon–Fri, 22:00–07:00 (Asia/Tokyo)");
  const silences = async () => (await server.api("GET", "/silences")).items.filter(({ tag }) => tag === "billing");
  const [{ recurrence, expiresAt }] = await silences();
  await row.getByRole("button", { name: "Remove" }).click();
  await expect(row).toBeHidden();
  const [removal] = (await server.api("GET", "/audit")).items;
  await server.api("POST", `/audit/${removal.id}/undo`);
  const restored = await silences();
  expect(restored).toMatchObject([{ recurrence, expiresAt, severity: "warning" }]);

  const channel = (await server.api("GET", "/channels")).items.find(({ name }) => name === "Second line");
  await server.api("DELETE", `/channels/${channel.id}`);
  await server.api("DELETE", `/silences/${restored[0].id}`);
  for (const { id } of (await server.api("GET", "/tag-rules")).items) await server.api("DELETE", `/tag-rules/${id}`);
  for (const { id } of jobs) await server.api("PUT", `/jobs/${id}/tags`, { tags: [] });
});
