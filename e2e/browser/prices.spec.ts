import { expect } from "@playwright/test";
import { shortRun, test } from "./fixtures.ts";

test("an estimate is marked, and the operator's price applies to stored runs until it is removed", {
  tag: "@slow",
}, async ({ admin: page, server, instance }) => {
  const usage = { input: 10_000, output: 1000, costUsd: 0 };
  await instance.send([
    ...shortRun("listed", { end: { provider: "kiro", model: "claude-haiku-4.5", usage } }),
    ...shortRun("unlisted", { ago: 60, end: { provider: "acme", model: "house-model", usage } }),
  ]);
  const runs = async () => (await server.api("GET", `/runs?instance=${instance.id}`)).items;
  const [listed, unlisted] = await runs();
  await page.goto(`/runs/${listed.id}`);
  await expect(page.getByText("~$0.015, estimated at list price")).toBeVisible();

  await page.goto(`/runs/${unlisted.id}`);
  await page.getByRole("link", { name: "No price for this model" }).click();
  const row = page
    .getByRole("region", { name: "Model prices" })
    .getByRole("listitem")
    .filter({ hasText: "house-model" });
  await expect(row).toContainText("1 run · 10k tokens in, 1,000 out");
  await row.getByRole("button", { name: "Set a price" }).click();
  await page.getByLabel("Input ($)").fill("2");
  await page.getByLabel("Output ($)").fill("0.5");
  await page.getByRole("dialog").getByRole("button", { name: "Save" }).click();
  await expect(row).toContainText("$2 input, $0.5 output per million tokens");
  await expect.poll(async () => (await runs())[1]).toMatchObject({ costUsd: 0.0205, costSource: "custom" });

  await row.getByRole("button", { name: "Remove" }).click();
  await expect.poll(async () => (await runs())[1]).toMatchObject({ costUsd: null, costSource: null });
  expect((await server.api("GET", "/audit")).items.slice(0, 2).map(({ summary }) => summary)).toEqual([
    "Remove the price of house-model",
    "Set the price of house-model",
  ]);
});
