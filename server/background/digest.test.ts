import { expect, test } from "vitest";
import { createChannel } from "@/alerts/channel-store.ts";
import { queueDueDigest, readDigest, writeDigest } from "@/alerts/digest.ts";
import { withDerivedColumns } from "@/control/repairs/state.ts";
import { repairs } from "@/db/schema/repairs.ts";
import { writeSetting } from "@/db/settings.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { recordPipeline } from "@/health/advice/pipelines-state.ts";
import { Simulation } from "@/health/testing/simulation.ts";
import { DAY, HOUR } from "@/health/words.ts";
import { composeDigest } from "./digest.ts";

const db = await testDatabase();

test("a digest that the previous release set up is always sent", async () => {
  const stored = { channelId: "a", schedule: "0 8 * * *", timeZone: "UTC", nextAt: 1 };
  await writeSetting(db, "digest", stored);
  expect(await readDigest(db)).toEqual({ ...stored, skipIfEmpty: false });
});

test("with skipIfEmpty, a repair or a ready pipeline sends one digest, and a quiet week sends none", async () => {
  const gateway = await Simulation.start(db);
  await gateway.define("backup").advance();
  const jobId = gateway.jobId("backup");
  const { id: channelId } = await createChannel(
    db,
    { type: "slack", name: "digests", url: "http://127.0.0.1/unused" },
    0,
  );
  const settings = { channelId, schedule: "0 8 * * 1", timeZone: "UTC", skipIfEmpty: true };
  let { now } = gateway;
  await writeDigest(db, settings, now);
  const nextDigest = async () => {
    now = (await readDigest(db)).nextAt;
    await queueDueDigest(db, (tx, lastSentAt) => composeDigest(tx, "http://tidewatch.test", lastSentAt, now), now);
    expect((await readDigest(db)).nextAt).toBe(now + 7 * DAY);
    const sent =
      await db.$client`delete from deliveries where channel_id = ${channelId} returning message ->> 'detail' as detail`;
    return sent[0]?.detail;
  };
  expect(await nextDigest()).toBeUndefined();

  await recordPipeline(db, jobId, { state: "ready", file: "/srv/backup.lobster", problems: [] }, now + HOUR);
  expect(await nextDigest()).toContain("Pipelines that are ready:\n• backup (");
  expect(await nextDigest()).toBeUndefined();

  // The repair is almost a week old when the next digest is due.
  const at = now + HOUR;
  const changes = [{ jobId, problem: "a", state: "applied", helped: true }];
  const repair = {
    id: "a",
    instanceId: gateway.id,
    kind: "rerun",
    groupKey: "a",
    title: "Run backup again",
    reason: "",
  };
  const times = { createdAt: at, updatedAt: at, startedAt: at };
  await db.insert(repairs).values(withDerivedColumns({ ...repair, ...times, changes, runIds: [], incidentIds: [] }));
  expect(await nextDigest()).toContain("Repairs made:\n• Run backup again: done, and it helped.");
  expect(await nextDigest()).toBeUndefined();

  await writeDigest(db, { ...settings, skipIfEmpty: false }, now);
  expect(await nextDigest()).toMatch(/^Pipelines that are ready/);
});
