import { once } from "node:events";
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startOutsidePostgres } from "../../outside-postgres.ts";
import { scratchDirectory } from "../../tidewatch.ts";
import { simulateGateway } from "./gateway.ts";
import { releaseAt } from "./release.ts";
import { historyFiles, operate, runLiveJobs, runSpooledJobs } from "./scenario.ts";

/* Runs a released version through the scenario, and saves its database, backup, spool and responses as fixtures. */

/** Longer than the interval of the server's health check, so that incidents and alerts are up to date. */
const BACKGROUND_WORK_MS = 15_000;
const DAY_MS = 86_400_000;
const LISTS = "instances jobs runs incidents silences channels deliveries tokens users audit rules settings";

const [checkout, commit, output] = process.argv.slice(2);
const scratch = scratchDirectory();
const staging = join(scratch.path, "fixtures");
const postgres = await startOutsidePostgres();
const release = releaseAt(checkout, postgres.url, scratch.path);
const webhook = createServer((_request, response) => response.end());
await once(webhook.listen(0, "127.0.0.1"), "listening");
let server = null;

try {
  mkdirSync(staging);
  server = await release.start();
  const instance = await server.api("POST", "/instances", { name: "production" });
  const channelUrl = `http://127.0.0.1:${webhook.address().port}/alerts`;
  await server.api("POST", "/channels", { type: "webhook", name: "On call", url: channelUrl });
  await importHistory();

  const gateway = await simulateGateway(checkout, join(scratch.path, "gateway"));
  gateway.load(server.url, instance.key);
  const endOpenTurn = runLiveJobs(gateway);
  await gateway.deliver();
  const secrets = await operate(server, (await server.api("GET", "/jobs")).items);

  // A server rolls up past hours when it starts, and otherwise only once a minute.
  await server.stop();
  server = await release.start();
  await sleep(BACKGROUND_WORK_MS);
  const [incident] = (await server.api("GET", "/incidents?state=open")).items;
  await server.api("POST", `/incidents/${incident.id}/acknowledgement`);
  await sleep(BACKGROUND_WORK_MS);
  const recordedAt = Date.now();
  await record("responses.jsonl", await pathsToRecord(recordedAt));
  await server.stop();
  writeFileSync(join(staging, "database.sql"), release.dump());
  writeFileSync(join(staging, "tidewatch.backup"), await release.backUp());

  runSpooledJobs(gateway, endOpenTurn);
  await gateway.flush();
  cpSync(gateway.spool, join(staging, "spool"), { recursive: true });
  server = await release.start();
  gateway.load(server.url, instance.key);
  await gateway.deliver();
  await record("responses-after-spool.jsonl", ["/runs"]);

  const manifest = { commit, recordedAt, instanceId: instance.id, ingestKey: instance.key, ...secrets };
  writeFileSync(join(staging, "manifest.json"), JSON.stringify(manifest, null, 2));
  rmSync(output, { recursive: true, force: true });
  cpSync(staging, output, { recursive: true });
} finally {
  await server?.stop();
  await postgres.stop();
  webhook.close();
  scratch.remove();
}

async function importHistory() {
  const { key } = await server.api("POST", "/instances", { name: "archive" });
  const response = await fetch(`${server.url}/api/v1/history/files`, {
    method: "POST",
    headers: { authorization: `Bearer ${key}` },
    body: historyFiles(Date.now()),
  });
  if (!response.ok) throw new Error(`The import failed: ${await response.text()}`);
}

async function pathsToRecord(now) {
  const idsOf = async (path) => (await server.api("GET", path)).items.map(({ id }) => id);
  const range = `from=${new Date(now - 45 * DAY_MS).toISOString()}&to=${new Date(now).toISOString()}`;
  return [
    ...LISTS.split(" ").map((name) => `/${name}`),
    `/usage?${range}`,
    `/tools?${range}`,
    ...(await idsOf("/runs")).flatMap((id) => [`/runs/${id}/timeline`, `/runs/${id}/events`]),
    ...(await idsOf("/jobs")).map((id) => `/jobs/${id}/rules`),
    ...(await idsOf("/incidents")).map((id) => `/incidents/${id}`),
  ];
}

async function record(file, paths) {
  const lines = [];
  for (const path of paths) lines.push(`${JSON.stringify({ path, body: await server.api("GET", path) })}\n`);
  writeFileSync(join(staging, file), lines.join(""));
}
