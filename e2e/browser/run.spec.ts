import { expect } from "@playwright/test";
import { shortRun, test } from "./fixtures.ts";

const timeline = (page) => page.getByRole("region", { name: "Timeline" });
const rows = (page) => timeline(page).getByRole("listitem");

async function open(page, instance, events) {
  for (let from = 0; from < events.length; from += 2500) await instance.send(events.slice(from, from + 2500));
  const run = (await instance.runs()).at(-1);
  await page.goto(`/runs/${run.id}`);
}

/** Plugin events of one turn, timed in seconds from two minutes ago. */
function turnOf(runId, start = Date.now() - 120_000) {
  let seq = 0;
  return (seconds, eventType, fields) => ({
    eventType,
    ts: start + seconds * 1000,
    bootId: "boot",
    seq: ++seq,
    runId,
    ...fields,
  });
}

test("set-up, model calls, retries, a fallback, tools and a subagent share one time axis", async ({
  admin: page,
  instance,
}) => {
  const at = turnOf("parent");
  const rateLimited = [1, 2, 3].flatMap((n) => [
    at(n * 10 + 1, "model_call", { modelCallId: `${n}`, model: "large", durationMs: 1000 }),
    at(n * 10 + 1, "model_result", { modelCallId: `${n}`, error: "429 Too many requests" }),
    at(n * 10 + 10, "retry", { attempt: n + 1, waitedMs: 9000 }),
  ]);
  await open(page, instance, [
    at(0, "turn_start"),
    ...rateLimited,
    at(40, "model_fallback", { from: "acme/large", to: "acme/small" }),
    at(50, "tool_start", { toolCallId: "1", toolName: "exec", args: { command: "rm -r cache" } }),
    at(75, "tool_call", {
      toolCallId: "1",
      toolName: "exec",
      args: { command: "ls cache" },
      action: "redact",
      durationMs: 25_000,
    }),
    at(76, "subagent_spawned", { childRunId: "child", label: "reader" }),
    at(80, "attempt_end", { model: "small", usage: { input: 100, output: 10, costUsd: 1 } }),
    at(80, "turn_end", { status: "ok", final: true }),
    at(77, "turn_start", { runId: "child" }),
    at(100, "attempt_end", { runId: "child", usage: { input: 50, output: 5, costUsd: 0.5 } }),
    at(100, "turn_end", { runId: "child", status: "ok", final: true }),
  ]);
  await expect(page.getByTestId("verdict")).toHaveText(
    "Succeeded in 1 min 20 s on the fallback model small, with 1 tool call.",
  );
  await expect(page.getByText("165 tokens, $1.50")).toBeVisible();
  await expect(rows(page)).toHaveText([
    /^Set-up10\.0 s/,
    /^Model×3Failed.*429 Too many requests/,
    /^Fallbackacme\/large → acme\/small/,
    /^execRewrittenls cache25\.0 s/,
    /^Subagentreader23\.0 s/,
  ]);
  await expect(rows(page).nth(3).locator("span[style*=width]")).toHaveAttribute("style", /min\(50%.*width: ?25%/);

  await rows(page).nth(3).getByRole("button").click();
  await expect(page.getByRole("region", { name: "Arguments as requested" })).toContainText("command: rm -r cache");
  await expect(page.getByRole("region", { name: "Arguments as run" })).toContainText("command: ls cache");
  await rows(page).nth(1).getByRole("button").click();
  await expect(rows(page).filter({ hasText: "waiting for attempt" })).toHaveCount(3);
  await rows(page).last().getByRole("button").click();
  await page.getByRole("link", { name: "Open the subagent’s run" }).click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Subagent · reader");
});

test("a failed run names its cause, and a step opens by keyboard to its error, with a URL of its own", async ({
  admin: page,
  instance,
}) => {
  const calls = [
    { args: { command: "deploy --token hunter2" }, error: "No space left", exitCode: 28 },
    { toolName: "write", action: "block", reason: "outside the workspace" },
    {},
  ];
  await open(
    page,
    instance,
    shortRun("deploy", { calls, end: { status: "failed", error: "429 rate limit", provider: "acme", model: "large" } }),
  );
  await expect(page.getByTestId("verdict")).toHaveText(
    "Failed after 5.0 s: the provider acme rejected it with a rate limit.",
  );
  await expect(rows(page).last()).toHaveText("Failed here, after the last stepat 5.0 s");
  await page.getByLabel("Problems only").check();
  await expect(rows(page)).toHaveText([/Exit 28/, /Blocked.*outside the workspace/]);
  await page.waitForURL(/problems=/);
  await rows(page).first().getByRole("button").press("Enter");
  await expect(page.getByRole("region", { name: "Error" })).toBeVisible();
  await page.waitForURL(/step=/);
  await page.reload();
  await expect(page.getByRole("region", { name: "Error" })).toContainText("No space left");
  await expect(page.getByRole("region", { name: "Arguments" })).toContainText("deploy --token [redacted]");
});

test("a running run grows live, and an open step stays open", async ({ admin: page, instance }) => {
  const [start, first, second, end] = shortRun("growing", {
    calls: [{ args: { command: "one" } }, { args: { command: "two" } }],
  });
  await open(page, instance, [start, first]);
  await expect(page.getByTestId("verdict")).toHaveText("Running, with 1 tool call so far.");
  await timeline(page).getByRole("button").click();
  await instance.send([second]);
  await expect(rows(page).last()).toContainText("two");
  await instance.send([end]);
  await expect(page.getByTestId("verdict")).toHaveText("Succeeded in 5.0 s, with 2 tool calls.");
  await expect(page.getByTestId("step-details")).toContainText("command: one");
});

test("5,000 identical calls are one row", { tag: "@slow" }, async ({ admin: page, instance }) => {
  await open(
    page,
    instance,
    shortRun("looping", { seconds: 600, calls: Array(5000).fill({ args: { command: "poll" } }) }),
  );
  await expect(rows(page).last()).toContainText("exec×5,000");
  await expect(page.getByText("exec was called at least 20 times")).toBeVisible();
});

test("of 5,000 different calls only those near the screen are in the page, and any of them can be linked to", {
  tag: "@slow",
}, async ({ admin: page, instance }) => {
  await open(
    page,
    instance,
    shortRun("long", {
      seconds: 600,
      calls: Array.from({ length: 5000 }, (_, n) => ({ args: { command: `step ${n}` } })),
    }),
  );
  await expect(timeline(page)).toContainText("5,000 steps");
  const last = page.getByRole("button", { name: "step 4999" });
  await expect(async () => {
    await page.keyboard.press("End");
    await expect(last).toBeInViewport({ timeout: 1000 });
  }).toPass();
  expect(await rows(page).count()).toBeLessThan(100);
  await last.click();
  await page.waitForURL(/step=/);
  await page.goto(page.url());
  await expect(page.getByText("command: step 4999")).toBeInViewport();
});

test("the link to a merged run leads to the run that it was merged into, and an unknown id says so", {
  tag: "@slow",
}, async ({ admin: page, instance }) => {
  const at = turnOf("turn");
  const start = at(1, "turn_start", { jobId: "digest" });
  await open(page, instance, [start]);
  const early = page.url();
  await instance.send([
    at(5, "cron_finished", {
      runId: undefined,
      jobId: "digest",
      runAtMs: start.ts - 1000,
      durationMs: 5000,
      status: "ok",
    }),
  ]);
  await expect(page.getByTestId("verdict")).toHaveText("Succeeded in 5.0 s.");
  expect(page.url()).not.toBe(early);
  expect((await page.goto("/runs/nothing")).status()).toBe(404);
  await expect(page.getByText("Page not found")).toBeVisible();
});

test("a long timeline that is scrolled before its scripts arrive stays where it is", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  await instance.send(shortRun("long", { calls: Array.from({ length: 600 }, (_, n) => ({ args: { n } })) }));
  const [run] = await instance.runs();
  const held = [];
  await page.route("**/_next/static/**/*.js", (route) => void held.push(route));
  await page.goto(`/runs/${run.id}`, { waitUntil: "commit" });
  const download = page.getByRole("link", { name: "602 events as JSON" });
  await expect(download).toBeVisible();
  await page.evaluate(() => scrollTo(0, document.documentElement.scrollHeight));
  await expect(download).toBeInViewport();
  const live = page.waitForRequest("**/api/v1/changes");
  await page.unroute("**/_next/static/**/*.js");
  await Promise.allSettled(held.map((route) => route.continue()));
  await live;
  await expect(page.locator('li[data-index="599"]')).toBeInViewport();
  await expect(download).toBeInViewport();
});
