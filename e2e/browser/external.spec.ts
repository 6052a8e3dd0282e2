import { expect } from "@playwright/test";
import { scheduleTrigger, startMockN8n } from "@/ingest/n8n/testing/mock-n8n.ts";
import { open, test } from "./fixtures.ts";

test("an admin connects n8n, and a slug URL creates its job", { tag: "@slow" }, async ({ admin: page, server }) => {
  const n8n = await startMockN8n();
  n8n.addWorkflow("Send invoices", [scheduleTrigger({ triggerAtHour: 9 })]);
  const result = { error: { message: "Bad total", node: { name: "Check" } } };
  n8n.execute("Send invoices", Date.now() - 5000, { status: "error", result });

  await open(page, "/settings/external");
  await page.getByRole("button", { name: "Connect n8n" }).click();
  const submit = page.getByRole("button", { name: "Connect", exact: true });
  await page.getByLabel("Address").fill(n8n.url);
  await page.getByLabel("API key").fill("wrong");
  await submit.click();
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("rejects the API key");
  await page.getByLabel("API key").fill(n8n.apiKey);
  await submit.click();
  await expect(page.getByRole("link", { name: "1 job" })).toBeVisible({ timeout: 20_000 });
  const [{ id }] = (await server.api("GET", "/n8n")).items;
  expect((await server.api("GET", `/runs?instance=${id}`)).items).toMatchObject([{ error: "Node “Check”: Bad total" }]);
  await server.api("DELETE", `/n8n/${id}`);
  await n8n.close();

  const { key } = await server.api("GET", "/ping-key");
  await expect(page.getByRole("region", { name: "Ping key" })).toContainText(`/ping/${key}/backup/$??create=1`);
  const statuses = [];
  for (const path of ["backup", "Backup?create=1", "backup/start?create=1", "backup/0?create=1"])
    statuses.push((await fetch(`${server.url}/ping/${key}/${path}`)).status);
  await server.api("POST", "/ping-key/rotation");
  statuses.push((await fetch(`${server.url}/ping/${key}/backup`)).status);
  expect(statuses).toEqual([404, 400, 201, 200, 404]);
});
