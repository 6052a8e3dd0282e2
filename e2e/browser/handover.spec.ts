import { expect } from "@playwright/test";
import { open, shortRun, test } from "./fixtures.ts";

test("a run that handed its text over links to the turn that took it, and back", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  const runAtMs = Date.now() - 600_000;
  const firing = { jobId: "plants", runAtMs, payloadKind: "systemEvent", sessionTarget: "main" };
  await instance.send([
    { eventType: "cron_finished", ts: runAtMs + 20, ...firing, status: "ok", durationMs: 20, summary: "Water them." },
  ]);
  await open(page, `/runs?instance=${instance.id}`);
  await expect(page.getByRole("row", { name: /plants/ })).toContainText(/Handed over.*To the main session: Water them/);
  await open(page, `/runs/${(await instance.runs())[0].id}`);
  await expect(page.getByRole("heading", { name: "Text handed over" })).toBeVisible();
  await expect(page.getByText("Which turn did the work is not known.")).toBeVisible();

  const turn = { runId: "turn", sessionId: "agent:main:main", trigger: "heartbeat" };
  await instance.send([
    { eventType: "before_agent_start", ts: runAtMs + 300_000, ...turn },
    { eventType: "agent_end", ts: runAtMs + 305_000, ...turn },
  ]);
  await page.getByRole("link", { name: "Heartbeat" }).click();
  await expect(page.getByText("This turn took the text handed over by plants")).toBeVisible();
});

test("the rules form previews assertions as they are typed", async ({ admin: page, instance, server }) => {
  await instance.send([
    ...shortRun("mailer", { ago: 120, end: { summary: "Sent 3 items" } }),
    ...shortRun("mailer", { ago: 60, end: { summary: "Sent nothing" } }),
  ]);
  const { id, jobId } = (await instance.runs()).find(({ summary }) => summary === "Sent nothing");
  await open(page, `/settings/rules?job=${jobId}`);
  const [pattern, preview] = [page.getByLabel("Summary must match"), page.getByRole("region", { name: "Preview" })];
  await pattern.fill("sent (\\d+");
  await expect(preview).toContainText("Summary must match: Not a valid RE2 pattern: missing closing )");
  await pattern.fill("sent \\d+");
  await expect(preview).toContainText("Of the last 2 runs, 1 would have failed, and 1 passed.");
  await expect(preview.getByRole("listitem").getByRole("link")).toHaveAttribute("href", `/runs/${id}`);
  expect(await server.api("GET", `/jobs/${jobId}/rules`)).toEqual({});

  const form = page.getByRole("region", { name: "Per-job rules" });
  await form.getByRole("button", { name: "Save" }).click();
  await expect(form.getByText("Saved.")).toBeVisible();
  expect(await server.api("GET", `/jobs/${jobId}/rules`)).toEqual({ summaryMatches: "sent \\d+" });
});
