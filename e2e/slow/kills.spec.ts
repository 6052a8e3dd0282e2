import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "@playwright/test";
import { closeDatabase, openDatabase } from "@/db/client.ts";
import { storedEvents } from "@/ingest/testing/source.ts";
import { LONG_WAIT, test } from "../faults/fixtures.ts";
import { startPluginProcess } from "../faults/plugin-process.ts";
import { breakAJob, everyRun, expectAlertedOnce, expectCountedOnce, startSender } from "../faults/traffic.ts";
import { databaseUrlOf } from "../tidewatch.ts";

const KILLS = 20;

/** Spreads the kills over the steps between a failure's arrival and its alert. */
const waitVaryingTime = (round) => sleep((round * 37) % 700);

/** Keeps a script and a plugin sending through every fault, and breaks one job just before each fault. */
async function expectNoLossAcross({ first, fault, databaseUrl, own, webhook, atEnd }) {
  let server = first;
  await webhook.addTo(server);
  const sender = startSender(await server.addInstance("script"), [server.url]);
  atEnd(sender.abandon);
  const plugin = startPluginProcess(join(own.directory, "gateway"), server.url, await server.addInstance("gateway"), {
    pauseMs: 250,
  });
  atEnd(plugin.stop);
  const broken = [];
  for (let round = 0; round < KILLS; round++) {
    await sender.progress();
    broken.push(await breakAJob(server, `broken-${round}`));
    await waitVaryingTime(round);
    const failuresBefore = sender.failures;
    server = await fault(server);
    await sender.progress();
    expect(sender.failures).toBeGreaterThan(failuresBefore);
  }
  await plugin.stopTurns();
  await expectCountedOnce(server, databaseUrl(), sender);
  await plugin.expectAllReported(server);
  const repeats = await expectAlertedOnce(server, webhook, broken);
  console.log(`${sender.acknowledged.length} events, ${plugin.turns().length} turns, ${repeats} alerts repeated`);
}

test(`kill -9 of the server, ${KILLS} times, loses and duplicates nothing`, async ({ own, webhook, atEnd }) => {
  const fault = async (server) => {
    await server.stop("SIGKILL");
    return own.start({ port: server.port });
  };
  const databaseUrl = () => databaseUrlOf(own.directory);
  await expectNoLossAcross({ first: await own.start(), fault, databaseUrl, own, webhook, atEnd });
});

test(`kill -9 of Postgres, ${KILLS} times, loses and duplicates nothing`, async ({
  postgres,
  replica,
  own,
  webhook,
  atEnd,
}) => {
  const first = await replica();
  const fault = async (server) => {
    await postgres.kill();
    await postgres.restart();
    return server;
  };
  await expectNoLossAcross({ first, fault, databaseUrl: () => postgres.url, own, webhook, atEnd });
  expect(first.stderr).not.toContain("A request failed");
});

test(`kill -9 of the plugin's process, ${KILLS} times, loses only what it had not yet written`, async ({
  own,
  webhook,
  atEnd,
}) => {
  const server = await own.start();
  await webhook.addTo(server);
  const instance = await server.addInstance("gateway");
  const state = join(own.directory, "gateway");
  const start = () => {
    const plugin = startPluginProcess(state, server.url, instance, { pauseMs: 5 });
    atEnd(plugin.stop);
    return plugin;
  };
  const [written, boots] = [new Set(), []];
  for (let round = 0; round < KILLS; round++) {
    const plugin = start();
    await plugin.moreTurns(10 + 4 * round);
    const killedAt = Date.now();
    await plugin.stop("SIGKILL");
    boots.push({ killedAt, turns: plugin.turns() });
    for (const id of idsInSpool(join(state, "tidewatch", "spool"))) written.add(id);
  }
  const last = start();
  await last.moreTurns(1);
  await last.stopTurns();
  const sessions = async () => (await everyRun(server, instance.id)).map(({ sessionKey }) => sessionKey);
  await expect.poll(sessions, LONG_WAIT).toContain(`agent:main:chat:${last.turns().at(-1).runId}`);

  const db = openDatabase(databaseUrlOf(own.directory), 1);
  const stored = await storedEvents(db, instance.id).finally(() => closeDatabase(db));
  const ids = new Set(stored.map(({ id }) => id));
  expect(ids.size).toBe(stored.length);
  expect(written.size).toBeGreaterThan(0);
  expect([...written].filter((id) => !ids.has(id))).toEqual([]);
  // Each boot's events are numbered from 1, and only its last events may be missing.
  expect(stored.filter(({ payload: { bootId, seq } }) => seq > 1 && !ids.has(`${bootId}.${seq - 1}`))).toEqual([]);

  const runs = await everyRun(server, instance.id);
  const turnIds = new Set(stored.flatMap(({ payload }) => payload.runId ?? []));
  expect(runs).toHaveLength(turnIds.size);
  expect(runs.filter(({ toolCount }) => toolCount > 1)).toEqual([]);

  // This many restarts open an incident.
  const open = async () => (await server.api("GET", "/incidents?state=open")).items;
  await expect.poll(async () => (await open()).map(({ rule }) => rule), LONG_WAIT).toContain("restarts");
  const notNotified = async () =>
    (await open()).filter(({ id }) => !webhook.accepted.some(({ body }) => body.data.incident.id === id));
  await expect.poll(notNotified, LONG_WAIT).toEqual([]);

  const windows = boots.map(
    ({ killedAt, turns }) => killedAt - (turns.find(({ runId }) => !turnIds.has(runId))?.at ?? killedAt),
  );
  console.log(`${stored.length} events. The oldest one lost at each kill was this many ms old: ${windows.join(" ")}`);
});

function idsInSpool(spool) {
  const texts = (existsSync(spool) ? readdirSync(spool) : []).map((name) => readFileSync(join(spool, name), "utf8"));
  return texts
    .flatMap((text) => text.split("\n"))
    .flatMap((line) => {
      try {
        return JSON.parse(line).id;
      } catch {
        return [];
      }
    });
}
