import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { BatchSender } from "./batches.ts";
import { SummaryBuilder } from "./tally.ts";

async function sendAll(stretches, send) {
  const builder = new SummaryBuilder();
  const sender = new BatchSender(send, builder);
  for (const [eventType, count] of stretches)
    for (let index = 0; index < count; index++)
      await sender.add({ eventType, id: `${eventType} ${index}` }, { file: "log" });
  await sender.finish();
  return builder.summary;
}

test("only batches of run log lines overlap, two at a time", async () => {
  const batches = [];
  let inProgress = 0;
  const stretches = [
    ["job_changed", 10],
    ["cron_finished", 6500],
    ["agent_end", 2001],
  ];
  const { records } = await sendAll(stretches, async (text) => {
    batches.push({ size: text.split("\n").length - 1, others: inProgress++ });
    await setImmediate();
    inProgress--;
    return { runs: 0, jobs: 0, known: [0], rejected: [] };
  });
  expect(batches.map(({ size }) => size)).toEqual([210, 2000, 2000, 2000, 300, 2000, 1]);
  expect(batches.map(({ others }) => others)).toEqual([0, 0, 1, 1, 1, 0, 0]);
  expect(records).toEqual({ imported: 8504, known: 7, skipped: 0 });
});

test("a run that is logged twice keeps its first record, even if the later batch would be stored sooner", async () => {
  const stored = new Map();
  const sender = new BatchSender(async (text) => {
    const events = text.trimEnd().split("\n").map(JSON.parse);
    if (events.length > 1) await setImmediate();
    for (const { id, summary } of events) if (!stored.has(id)) stored.set(id, summary);
    return { runs: 0, jobs: 0, known: [], rejected: [] };
  }, new SummaryBuilder());
  for (let id = 0; id < 2000; id++)
    await sender.add({ eventType: "cron_finished", id, summary: "first" }, { file: "a" });
  await sender.add({ eventType: "cron_finished", id: 7, summary: "second" }, { file: "b" });
  await sender.finish();
  expect(stored.get(7)).toBe("first");
});

test.each([1, 2, 3])("a failure of overlapping batch %i fails the import", async (failing) => {
  let count = 0;
  const send = async () => {
    if (++count === failing) throw new Error("refused");
    await setImmediate();
    return { runs: 0, jobs: 0, known: [], rejected: [] };
  };
  await expect(sendAll([["cron_finished", 6000]], send)).rejects.toThrow("refused");
});
