import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { parse } from "csv-parse/sync";
import { create } from "tar";
import {
  database,
  finished,
  job,
  lines,
  pretty,
  prompt,
  toolUse,
  transcript,
  writeTree,
} from "@/ingest/testing/history-files.ts";
import { ADMIN_TOKEN, launch, scratchDirectory, tidewatch } from "../tidewatch.ts";
import { open, serverTest, shortRun, signIn, test } from "./fixtures.ts";
import { expectAccessible, expectUsablePage } from "./page-checks.ts";

const YESTERDAY = Date.now() - 86_400_000;
const digest = job("digest", { createdAtMs: YESTERDAY, name: "Morning digest" });
const runsOf = (count) => Array.from({ length: count }, (_, n) => finished("digest", YESTERDAY - n * 60_000));

serverTest(
  "import prints a summary, reuses its instance, and explains each error",
  { tag: "@slow" },
  async ({ own }) => {
    serverTest.slow();
    const [server, scratch] = [await own.start(), scratchDirectory()];
    const log = join(scratch.path, "cron/runs/digest.jsonl.migrated");
    writeTree(scratch.path, {
      "state/openclaw.sqlite": database("tasks", [digest], runsOf(3)),
      "cron/runs/digest.jsonl.migrated": `${lines(runsOf(2500))}{"ts":17`,
      "notes/empty.txt": "Nothing here.",
    });
    const runImport = (...args) => tidewatch(["import", "--data-dir", own.directory, ...args]).exited;
    const first = await runImport(scratch.path);
    expect(first.code).toBe(0);
    expect(first.stdout.split("\n").slice(1)).toEqual([
      "Imported: 2,500 runs and 1 job, from 2,501 records.",
      "Already stored: 3 records.",
      "Skipped: 1 record.",
      `  ${log}, line 2501: The line is cut short, or is not valid JSON.`,
      "",
      expect.stringMatching(/^Found in 2,500 runs, /),
      "Failed: none.",
      "Reported success, but probably did not do their work: none.",
      expect.stringContaining(`Cost: unknown.  ${server.url}/usage?instance=`),
      "",
      expect.stringContaining(`Open this history: ${server.url}/?instance=`),
      "",
    ]);
    expect((await runImport(join(scratch.path, "cron"))).stdout).toContain(
      "0 runs and 0 jobs, from 0 records.\nAlready stored: 2,500",
    );
    expect((await server.api("GET", "/instances")).items).toMatchObject([{ liveness: "history_only", jobCount: 1 }]);

    const other = await server.addInstance("other");
    expect((await runImport("--url", server.url, "--key", other.key, log)).stdout).toContain(
      'into "other".\nImported: 2,500 runs',
    );
    const [{ id: notOwn }] = (await server.api("GET", "/instances")).items.filter(({ id }) => id !== other.id);
    expect((await server.request("POST", `/api/v1/history?instance=${notOwn}`, [], other.key)).status).toBe(403);

    for (const [args, message] of [
      [[], "Name a folder or files"],
      [[join(scratch.path, "absent")], "absent: no such file or directory"],
      [[join(scratch.path, "notes")], "There is no cron history in"],
      [[join(scratch.path, "notes/empty.txt")], "Nothing could be imported"],
      [[log, "--redact", "("], "not a valid regular expression"],
      [[log, "--url", server.url, "--key", "twi_wrong"], "responded with 401"],
      [[log, "--url", server.url, "--key", ADMIN_TOKEN], "Send an ingest key"],
    ]) {
      const { code, stderr } = await runImport(...args);
      expect([code > 0, stderr.split("\n").length, stderr]).toEqual([true, 2, expect.stringContaining(message)]);
    }
    scratch.remove();
  },
);

test("files dropped on the page are imported, and an imported run says what it lacks", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  const scratch = scratchDirectory();
  const again = finished("digest", YESTERDAY, { ts: YESTERDAY + 99_000, error: "<b>second</b> thoughts" });
  const tree = {
    "openclaw.sqlite": database("logs", [], runsOf(2)),
    "jobs.json": pretty({ version: 1, jobs: [digest] }),
    "每日.jsonl": `${lines([again])}{"torn`,
  };
  writeTree(scratch.path, tree);
  await open(page, `/instances?instance=${instance.id}`);
  await page.getByRole("button", { name: "Import history" }).click();
  const dialog = page.getByRole("dialog");
  const { x, y } = await dialog.getByText("Drop files here").boundingBox();
  const browser = await page.context().newCDPSession(page);
  const data = { items: [], files: Object.keys(tree).map((name) => join(scratch.path, name)), dragOperationsMask: 1 };
  for (const type of ["dragEnter", "dragOver", "drop"])
    await browser.send("Input.dispatchDragEvent", { type, x, y, data });
  await expect(dialog).toContainText("3 files");
  await expectAccessible(page, "the import dialog");
  await dialog.getByRole("button", { name: "Import", exact: true }).click();
  await expect(dialog).toContainText("2 runs and 1 job");
  await expect(dialog.getByRole("listitem")).toHaveText(
    "每日.jsonl, line 2The line is cut short, or is not valid JSON.",
  );
  scratch.remove();

  await expectUsablePage(page, `/runs/${(await instance.runs())[0].id}`);
  await expect(page.getByText("This run was imported, and its history has no tool detail.")).toBeVisible();
  await expect(page.getByRole("region", { name: "Reports from the scheduler" }).getByRole("listitem")).toHaveText([
    /ok after 10/,
    /error after 10.*<b>second<\/b>/,
  ]);
});

test("an uploaded archive gives its runs their steps, and what was not read is named", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  const scratch = scratchDirectory();
  const turn = [
    prompt(YESTERDAY, "[cron:digest Morning digest] Go"),
    ...toolUse(YESTERDAY + 1000, "read", { path: "news.md" }),
  ];
  writeTree(scratch.path, {
    "cron/jobs.json": pretty({ version: 1, jobs: [digest] }),
    "cron/jobs.json.bak": "{}",
    "cron/digest.jsonl": lines(runsOf(1)),
    "agents/main/sessions/job.jsonl": transcript("job", turn),
    "agents/main/sessions/chat.jsonl": transcript("chat", [prompt(YESTERDAY, "Hello")]),
  });
  const file = join(scratch.path, "backup.tgz");
  await create({ file, cwd: scratch.path, gzip: true }, ["cron", "agents"]);
  await open(page, `/instances?instance=${instance.id}`);
  await page.getByRole("button", { name: "Import history" }).click();
  const dialog = page.getByRole("dialog");
  await dialog.locator("input[type=file]").setInputFiles(file);
  await dialog.getByRole("button", { name: "Import", exact: true }).click();
  await expect(dialog).toContainText("3 read, 1 chat left alone, 1 not read");
  await expect(dialog.getByRole("list", { name: "Not read" })).toContainText("backup.tgz/cron/jobs.json.bak");
  expect(await instance.runs()).toMatchObject([{ toolCount: 1 }]);
  scratch.remove();
});

test("an upload that is not a valid form is rejected", async ({ server, instance }) => {
  const type = "multipart/form-data; boundary=b";
  const cutShort = '--b\r\nContent-Disposition: form-data; name="files"; filename="../a.json"\r\n\r\n{}';
  const tooMany = `${`${cutShort}\r\n`.repeat(2001)}--b--\r\n`;
  for (const [contentType, body, status] of [
    ["application/json", "{}", 400],
    [type, cutShort, 400],
    [type, "--b--\r\n", 400],
    [type, tooMany, 413],
  ]) {
    const headers = { authorization: `Bearer ${instance.key}`, "content-type": contentType };
    expect((await fetch(`${server.url}/api/v1/history/files`, { method: "POST", headers, body })).status).toBe(status);
  }
});

test("a download has every run of the filtered view, and no cell is a formula", { tag: "@slow" }, async ({
  admin: page,
  server,
  instance,
}) => {
  const errors = ["=1+1", " @SUM(A1)", "-2+3", "\t=x", 'a;=b,"c"\nd', "请求 ☕"];
  const failures = Array.from({ length: 2100 }, (_, n) =>
    shortRun("+job", { ago: 100 + n, end: { error: errors[n % errors.length] } }),
  );
  await instance.send([...failures.flat(), ...shortRun("good")]);
  await open(page, `/runs?instance=${instance.id}&status=failed&range=24h&order=asc`);
  await page.getByRole("link", { name: "Next page" }).click();
  await page.waitForURL(/cursor/);
  const download = async (name) => {
    await page.getByRole("button", { name: "Download" }).click();
    const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("menuitem", { name }).click()]);
    return readFileSync(await file.path(), "utf8");
  };
  const csv = await download("CSV");
  expect(csv).toMatch(/^\uFEFFid,startedAt,/);
  const rows = parse(csv, { bom: true, columns: true });
  const runs = (await download("JSON Lines")).trimEnd().split("\n").map(JSON.parse);
  expect(new Set(rows.map(({ id }) => id)).size).toBe(2100);
  expect(rows.map(({ id }) => id)).toEqual(runs.map(({ id }) => id));
  expect(runs[0]).toEqual(await server.api("GET", `/runs/${runs[0].id}`));
  expect(rows[0]).toMatchObject({ jobName: "'+job", durationMs: "5000", costUsd: "", imported: "false" });
  expect(new Set(rows.map(({ error }) => error))).toEqual(
    new Set(["'=1+1", "' @SUM(A1)", "'-2+3", "'\t=x", ...errors.slice(4)]),
  );
  expect(csv).toContain(`"a;=b,""c""\nd"`);

  const none = (format) =>
    server.request("GET", `/api/v1/runs/export?instance=none&format=${format}`).then((response) => response.text());
  expect([parse(await none("csv")).length, await none("jsonl")]).toEqual([1, ""]);
});

test("a run downloads with all its events, and imports elsewhere as the same run", { tag: "@slow" }, async ({
  admin: page,
  server,
  instance,
}) => {
  await instance.send(shortRun("long", { calls: Array.from({ length: 600 }, (_, n) => ({ args: { n } })) }));
  const [run] = await instance.runs();
  await page.goto(`/runs/${run.id}`);
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "602 events as JSON" }).click(),
  ]);
  const [saved, elsewhere] = [await file.path(), await server.addInstance(`copy of ${instance.name}`)];
  expect(JSON.parse(readFileSync(saved, "utf8"))).toMatchObject({ run: { id: run.id }, events: { length: 602 } });
  await tidewatch(["import", "--url", server.url, "--key", elsewhere.key, saved]).exited;
  const { startedAt, endedAt, toolCount, jobName } = run;
  expect(await elsewhere.runs()).toMatchObject([
    { startedAt, endedAt, toolCount, jobName, status: "ok", imported: true },
  ]);
});

test("an operator adds an external job, whose script then reports, fails and is moved to a new URL", {
  tag: "@slow",
}, async ({ page, server }) => {
  await signIn(page.context(), server, "operator");
  await open(page, "/jobs");
  await page.getByRole("button", { name: "Add an external job" }).click();
  const dialog = page.getByRole("dialog");
  await dialog.getByLabel("Name").fill("Nightly backup");
  await dialog.getByLabel("Expression").fill("0 25 * * *");
  await dialog.getByRole("button", { name: "Create" }).click();
  await expect(dialog.getByRole("alert")).toContainText("Must be a cron expression");
  await dialog.getByLabel("Expression").fill("0 3 1 6 *");
  await dialog.getByRole("button", { name: "Create" }).click();
  const [url, script] = [
    await dialog.locator("pre").first().textContent(),
    await dialog.locator("pre").last().textContent(),
  ];
  await dialog.getByRole("button", { name: "Done" }).click();

  const statusOf = async (suffix, init) => (await fetch(url + suffix, init)).status;
  expect(await statusOf("/", { method: "HEAD", redirect: "manual" })).toBe(200);
  expect(await statusOf("/0", { method: "POST", body: "x".repeat(3_000_000) })).toBe(200);
  expect(await Promise.all(["/256", "/nope", "/start/x", "?rid=1", "0"].map((suffix) => statusOf(suffix)))).toEqual([
    400, 400, 400, 400, 404,
  ]);
  const ran = await launch("sh", [
    "-c",
    script.replace("your-command", "sh -c 'echo copying; echo disk full >&2; exit 28'"),
  ]).exited;
  expect(ran).toEqual({ code: 0, stdout: "", stderr: "" });

  await page.getByRole("link", { name: "Nightly backup", exact: true }).click();
  await expect(page.getByRole("list", { name: "Open incidents" })).toContainText("Nightly backup failed");
  const jobPath = new URL(page.url()).pathname;
  const { items: runs } = await server.api("GET", `/runs?job=${jobPath.split("/").at(-1)}`);
  expect(runs.map(({ status }) => status)).toEqual(["failed", "ok", "ok"]);
  await expectUsablePage(page, `/runs/${runs[0].id}`);
  await expect(page.getByTestId("verdict")).toContainText("it exited with code 28: disk full.");
  await expect(page.getByRole("region", { name: "Output" })).toContainText("copying");

  await expectUsablePage(page, jobPath);
  await page.getByRole("button", { name: "Edit" }).click();
  await dialog.getByLabel("Runs", { exact: true }).selectOption("every");
  await dialog.getByRole("button", { name: "Save" }).click();
  await expect(page.getByText("Every hour", { exact: true })).toBeVisible();
  await page.getByRole("button", { name: "New ping URL" }).click();
  await dialog.getByRole("button", { name: "Replace" }).click();
  const replacement = await dialog.locator("pre").first().textContent();
  expect([await statusOf(""), (await fetch(replacement)).status]).toEqual([404, 200]);
  await dialog.getByRole("button", { name: "Done" }).click();
  await page.getByRole("button", { name: "Remove" }).click();
  await dialog.getByRole("button", { name: "Remove" }).click();
  await expect.poll(async () => (await fetch(replacement)).status).toBe(404);
});
