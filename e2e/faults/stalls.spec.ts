import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { closeDatabase, openDatabase } from "@/db/client.ts";
import { finished } from "@/ingest/testing/history-files.ts";
import { ADMIN_TOKEN, databaseUrlOf } from "../tidewatch.ts";
import { test } from "./fixtures.ts";

const MAX_STALL_MS = 200;
const PRELOAD = new URL("longest-stall.js", import.meta.url).href;
const REPLY = "I checked the 12 feeds and wrote the digest, but could not reach one of them. ".repeat(35);

const times = (count, make) => Array.from({ length: count }, (_, n) => make(n));
const manyKeys = (count, prefix) => Object.fromEntries(times(count, (n) => [`${prefix}${(n * 7919) % count}`, 0]));
const asLines = (records) => records.map((record) => JSON.stringify(record)).join("\n");

test(`no accepted request uses the main thread for ${MAX_STALL_MS} ms without yielding`, async ({ own }) => {
  const server = await own.start({ env: { NODE_OPTIONS: `--import=${PRELOAD}` } });
  const { key } = await server.addInstance("gateway");
  const ts = Date.now() - 86_400_000;
  let reports = 0;
  const longestStall = async () => {
    server.child.kill("SIGUSR2");
    return Number((await server.printed(new RegExp(`Stall ${++reports}: (\\d+)`)))[1]);
  };
  const measure = async (name, path, body, token = key) => {
    await longestStall();
    const response = await fetch(new URL(path, `${server.url}/api/v1/`), {
      method: body === undefined ? "GET" : "POST",
      headers: { authorization: `Bearer ${token}` },
      body,
    });
    const text = await response.text();
    const stall = await longestStall();
    const peakKib = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.child.pid}/status`, "utf8"))[1];
    console.log(`${name}: ${stall} ms, at most ${Math.round(peakKib / 1024)} MiB resident so far`);
    expect(response.status, name).toBe(200);
    expect.soft(stall, name).toBeLessThan(MAX_STALL_MS);
    return text;
  };
  const store = async (name, path, events, encode = (all) => gzipSync(JSON.stringify(all))) =>
    expect(JSON.parse(await measure(name, path, encode(events))).rejected, name).toEqual([]);
  const read = (name, path, body) => measure(name, path, body, ADMIN_TOKEN);
  const upload = async (name, text) => {
    const form = new FormData();
    form.append("files", new Blob([text]), "runs.json");
    return JSON.parse(await measure(name, "history/files", form));
  };
  const call = (runId, n, args) => ({ eventType: "tool_call", ts: ts + n, runId, toolName: "exec", args });

  await store("one event", "ingest", [call("first", 0, {})]);
  const wide = times(5, (n) => call("wide", n, manyKeys(190_000, "k")));
  await store("five events of 190,000 keys", "ingest", wide);
  await store("the same as history, in lines", "history", wide, (all) => gzipSync(asLines(all)));
  const ends = times(5000, (n) => ({ eventType: "agent_end", ts: ts + n, runId: `r${n}`, jobId: "j", summary: REPLY }));
  await store("5000 runs with long replies", "ingest", ends);
  // The health check of these runs is background work, and must not be counted against the next request.
  const db = openDatabase(databaseUrlOf(own.directory), 1);
  await expect
    .poll(async () => (await db.$client`select from pending_reviews limit 1`).length, { timeout: 120_000 })
    .toBe(0);
  await closeDatabase(db);
  console.log(`their health check: ${await longestStall()} ms`);
  const tiny = times(150, (n) => ({ eventType: "agent_end", ts, runId: n }));
  await store("150 runs in 8 KiB", "ingest", tiny, asLines);
  for (const batch of [0, 1, 2, 3]) {
    const large = (n) => ({
      ...call("large", batch * 30 + n, "海x".repeat(125_000)),
      id: `${batch}.${n}`,
      bootId: "b",
    });
    await store("30 events of 500 kB", "ingest", times(30, large));
  }

  const records = times(3, (n) => ({ ...finished("old", ts - n * 60_000), extra: manyKeys(300_000, `k${n}`) }));
  expect((await upload("a document of 900,000 keys", JSON.stringify(records))).runs).toBe(3);
  const relaxed = { ...finished("relaxed", ts), extra: manyKeys(200_000, "k") };
  expect((await upload("a JSON5 document", `[${JSON.stringify(relaxed)},]`)).runs).toBe(1);

  const { pingUrl } = await server.api("POST", "/jobs", { name: "n", schedule: { kind: "cron", expr: "@daily" } });
  await measure("a ping of 5 MB", `${pingUrl}/fail`, "password=1 a@b.c 4111 ".repeat(230_000));

  const { items: jobs } = await server.api("GET", "/jobs");
  const rules = JSON.stringify({ summaryMatches: "(\\w{1,30}\\s){8}never" });
  await read("a preview", `jobs/${jobs.find(({ name }) => name === "j").id}/rules/preview`, rules);
  const runs = (await read("runs as JSON Lines", "runs/export?format=jsonl")).trim().split("\n").map(JSON.parse);
  await read("runs as CSV", "runs/export?format=csv");
  const { id } = runs.find(({ toolCount }) => toolCount === 120);
  expect(JSON.parse(await read("a run's events", `runs/${id}/events?limit=500`)).items).toHaveLength(120);
  expect(JSON.parse(await read("a run's download", `runs/${id}/export`)).events).toHaveLength(120);
  await read("a run's trajectory", `runs/${id}/trajectory`);
  expect((await server.stop()).stderr).toBe("");
});
