import { expect, test } from "vitest";
import { findEvent } from "@/db/packs/read.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { prune } from "../retention.ts";
import { boot, createTestInstance, T0 } from "../testing/source.ts";
import { packAll } from "./pack.ts";

const db = await testDatabase();
const [HOUR, DAY] = [3_600_000, 86_400_000];
const unpackedIds = async ({ id }) =>
  (await db.$client`select id from events where instance_id = ${id} order by id`.values()).flat();

test("a late start splits a packed run", async () => {
  const source = await createTestInstance(db);
  const at = (seconds, eventType) => ({ eventType, sessionId: "main", ts: T0 + seconds * 1000, toolName: "read" });
  await source.send([at(0, "before_agent_start"), at(1, "tool_call"), at(5, "tool_call"), at(6, "agent_end")]);
  await packAll(db, T0 + DAY);
  expect(await unpackedIds(source)).toEqual([]);
  await source.send([at(2, "agent_end"), at(4, "before_agent_start")]);
  expect(await source.runs()).toMatchObject(Array(2).fill({ status: "ok", eventCount: 3, toolCount: 1 }));
});

test("a packed event's id is a duplicate at any time, but only in its instance, and a similar id is not", async () => {
  const [source, other] = [await createTestInstance(db), await createTestInstance(db)];
  const beat = boot("a")(0, "heartbeat");
  await source.send([beat]);
  await packAll(db, T0 + DAY);
  expect(await findEvent(db, source.id, beat.id)).toMatchObject({ type: "heartbeat", ts: T0, seq: 1 });
  expect(await findEvent(db, source.id, "a.2")).toBeUndefined();
  expect(await source.send([{ ...beat, ts: T0 + 40 * DAY }])).toMatchObject({ accepted: 0, duplicates: 1 });
  expect(await source.send([{ ...beat, id: "a.2" }])).toMatchObject({ accepted: 1 });
  expect(await other.send([beat])).toMatchObject({ accepted: 1 });
});

test("recent events, a part that is still receiving events, and the last day's compactions stay unpacked", async () => {
  const [source, event, now] = [await createTestInstance(db), boot("a"), T0 + 3 * HOUR];
  await source.send([
    event(0, "heartbeat"),
    event(0, "compaction", { phase: "started", startedAtMs: T0 }),
    event(9000, "heartbeat"),
  ]);
  await source.send([event(0, "turn_start", { runId: "late" })], now);
  await packAll(db, now);
  expect(await unpackedIds(source)).toEqual(["a.2", "a.3", "a.4"]);
  await packAll(db, now + 3 * DAY);
  expect(await unpackedIds(source)).toEqual([]);
});

test("a session and an id that are too long for one index entry stop neither packing nor retention", async () => {
  const source = await createTestInstance(db);
  const longName = (step) =>
    String.fromCharCode(...Array.from({ length: 500 }, (_, n) => 0x4e00 + ((n * n * step) % 20_011)));
  const [sessionId, id] = [longName(7919), longName(104_729)];
  await source.send([
    { eventType: "before_agent_start", id: "start", sessionId, ts: T0 },
    { eventType: "agent_end", id, sessionId, ts: T0 + 1000 },
  ]);
  await packAll(db, T0 + DAY);
  expect(await unpackedIds(source)).toEqual([id]);
  await db.$client`delete from pending_reviews`;
  while (await prune(db, T0 + 200 * DAY));
  expect(await unpackedIds(source)).toEqual([]);
});
