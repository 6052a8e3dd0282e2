import { expect } from "@playwright/test";
import { PASSWORD } from "../tidewatch.ts";
import { signIn, test } from "./fixtures.ts";

const heartbeat = (fields) => ({ eventType: "heartbeat", ts: Date.now(), bootId: "boot", ...fields });

async function submit(page, opener, button, fields = {}) {
  await opener.click();
  const dialog = page.getByRole("dialog");
  for (const [label, value] of Object.entries(fields)) {
    await (label === "Role" ? dialog.getByLabel(label).selectOption(value) : dialog.getByLabel(label).fill(value));
  }
  await dialog.getByRole("button", { name: button, exact: true }).click();
  return dialog;
}

test("adding a gateway gives commands for its version, and shows when it has connected", async ({
  admin: page,
  server,
}) => {
  await page.goto("/instances");
  const dialog = await submit(page, page.getByRole("button", { name: "Add a gateway" }), "Create key", {
    Name: "far away",
  });
  const commands = dialog.getByRole("tabpanel");
  await expect(commands).toContainText(`${server.url}/plugin.tgz`);
  await expect(commands).toContainText(/--accept-capabilities.*allowConversationAccess true/s);
  await dialog.getByRole("tab", { name: "2026.3" }).click();
  await expect(commands).not.toContainText(/--force|allowConversationAccess/);
  await expect(dialog.getByRole("status")).toContainText("Waiting for a heartbeat");

  const [key] = /twi_\w+/.exec(await commands.innerText());
  await server.api("POST", "/ingest", heartbeat({ openclawVersion: "2026.6.35", conversationAccess: "missing" }), key);
  await expect(dialog.getByRole("status")).toHaveText("far away is connected.");
  await dialog.getByRole("button", { name: "Done" }).click();
  await expect(page.getByRole("region", { name: "far away" })).toContainText(
    /Tokens, cost, prompts and replies are missing.*allowConversationAccess true/s,
  );
  expect(await page.content()).not.toContain(key);
});

test("rotating a key invalidates the old key, and a duplicate name gets a clear error", async ({
  admin: page,
  server,
  instance,
}) => {
  await instance.send([heartbeat(), { eventType: "spool_dropped", ts: Date.now(), count: 1200 }]);
  const other = await server.addInstance(`${instance.name}-other`);
  await page.goto("/instances");
  const card = page.getByRole("region", { name: instance.name, exact: true });
  await expect(card).toContainText("was full and dropped 1,200 events");
  await expect(
    (await submit(page, card.getByRole("button", { name: "Rename" }), "Rename", { Name: other.name })).getByRole(
      "alert",
    ),
  ).toHaveText("An instance with this name exists already.");
  await page.keyboard.press("Escape");

  const dialog = await submit(page, card.getByRole("button", { name: "Rotate key" }), "Rotate key");
  await expect(dialog.getByText("Waiting for a heartbeat")).toBeVisible();
  const [key] = /twi_\w+/.exec(await dialog.innerText());
  expect((await server.request("POST", "/api/v1/ingest", [], instance.key)).status).toBe(401);
  expect((await server.request("POST", "/api/v1/ingest", [], key)).status).toBe(200);
});

test("a token works with its role until it is rotated or revoked", async ({ admin: page, server }) => {
  const statusWith = async (token, path = "/runs") =>
    (await server.request("GET", `/api/v1${path}`, undefined, token)).status;
  const tokenIn = async (dialog) => {
    const token = await dialog.getByText(/^twt_/).innerText();
    await dialog.getByRole("button", { name: "Done" }).click();
    return token;
  };
  await page.goto("/settings");
  const first = await tokenIn(
    await submit(page, page.getByRole("button", { name: "Create a token" }), "Create", { Name: "wallboard" }),
  );
  expect([await statusWith(first), await statusWith(first, "/tokens")]).toEqual([200, 403]);
  const item = page.getByRole("listitem").filter({ hasText: "wallboard" });
  const second = await tokenIn(await submit(page, item.getByRole("button", { name: "Rotate" }), "Rotate"));
  expect([await statusWith(first), await statusWith(second)]).toEqual([401, 200]);
  await submit(page, item.getByRole("button", { name: "Revoke" }), "Revoke");
  // While the dialog is open, it hides the list.
  await expect(page.getByRole("dialog")).toBeHidden();
  await expect(item).toBeHidden();
  expect(await statusWith(second)).toBe(401);
});

test("a person is added, promoted and removed, and each change applies to their session at once", {
  tag: "@slow",
}, async ({ admin: page, browser, server }) => {
  await page.goto("/settings");
  await submit(page, page.getByRole("button", { name: "Add a person" }), "Add", {
    "E-mail address": "New@Example.com",
    "First password": PASSWORD,
  });
  const item = page.getByRole("listitem").filter({ hasText: "new@example.com" });
  await expect(item).toContainText("Viewer");

  const theirs = await browser.newPage();
  await theirs.goto(`${server.url}/settings`);
  await theirs.getByLabel("E-mail address").fill("new@example.com");
  await theirs.getByLabel("Password").fill(PASSWORD);
  await theirs.getByRole("button", { name: "Sign in" }).click();
  await expect(theirs.getByText("An operator can change it.")).toBeVisible();
  expect(await theirs.content()).not.toContain("first@example.com");

  await submit(page, item.getByRole("button", { name: "Change role" }), "Change role", { Role: "operator" });
  await expect(item).toContainText("Operator");
  await theirs.reload();
  await theirs.getByLabel("Minutes without events").fill("25");
  await theirs.getByRole("button", { name: "Save" }).click();
  await expect(theirs.getByText("Saved.")).toBeVisible();
  await expect(theirs.getByText("Timelines are kept for 90 days, and runs for ever.")).toBeVisible();
  expect((await theirs.request.patch(`${server.url}/api/v1/settings`, { data: { runDays: 1 } })).status()).toBe(403);
  expect(await server.api("GET", "/settings")).toEqual({ silenceMinutes: 25, timelineDays: 90, runDays: null });

  await submit(page, item.getByRole("button", { name: "Remove" }), "Remove");
  // While the dialog is open, it hides the list.
  await expect(page.getByRole("dialog")).toBeHidden();
  await expect(item).toBeHidden();
  await theirs.reload();
  await expect(theirs.getByRole("heading", { name: "Sign in" })).toBeVisible();
  await theirs.close();
});

test("changing a password needs the old one and ends other sessions, and signing out ends this one", {
  tag: "@slow",
}, async ({ page, server, request }) => {
  const { email } = await signIn(page.context(), server, "viewer");
  await request.post("/api/v1/session", { data: { email, password: PASSWORD } });
  await page.goto("/settings");
  const change = async (current) => {
    await page.getByLabel("Current password").fill(current);
    await page.getByLabel("New password").fill("quite another password");
    await page.getByRole("button", { name: "Change password" }).click();
  };
  await change("not it");
  await expect(page.getByText("The current password is wrong.")).toBeVisible();
  expect((await request.get("/api/v1/runs")).status()).toBe(200);
  await change(PASSWORD);
  await expect(page.getByText("Changed.")).toBeVisible();
  expect((await request.get("/api/v1/runs")).status()).toBe(401);

  const [{ name, value }] = await page.context().cookies(server.url);
  await page.getByRole("button", { name: "Account and display" }).click();
  await page.getByRole("menuitem", { name: "Sign out" }).click();
  await page.waitForURL("**/sign-in");
  expect((await fetch(`${server.url}/api/v1/runs`, { headers: { cookie: `${name}=${value}` } })).status).toBe(401);
});
