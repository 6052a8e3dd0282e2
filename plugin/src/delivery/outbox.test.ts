import { appendFileSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { readConfig } from "../config.ts";
import { temporaryDirectory } from "../testing/gateway.ts";
import { KEY, startReceiver } from "../testing/receiver.ts";
import { Outbox } from "./outbox.ts";

async function setUp(settings = {}, directory = join(temporaryDirectory(), "spool")) {
  const receiver = await startReceiver();
  const warnings = [];
  const context = {
    config: readConfig({ url: receiver.url, key: KEY, ...settings }),
    log: { info: () => undefined, warn: (line) => warnings.push(line) },
  };
  const numbers = (type) => receiver.events.filter(({ eventType }) => eventType === type).map(({ n }) => n);
  return { receiver, warnings, context, directory, numbers, outbox: new Outbox(directory, context) };
}

const line = (eventType, n) => JSON.stringify({ eventType, n, padding: "x".repeat(200) });
const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const bytesIn = (directory) =>
  readdirSync(directory).reduce((sum, name) => sum + statSync(join(directory, name)).size, 0);

test("sends automatically, in batches and in order, and leaves the spool empty", async () => {
  const { outbox, receiver, numbers, directory } = await setUp();
  for (const n of upTo(3000)) outbox.add(line("turn_end", n));
  await vi.waitFor(() => expect(receiver.events).toHaveLength(3000), 10_000);
  await outbox.send();
  expect(numbers("turn_end")).toEqual(upTo(3000));
  expect(receiver.requests).toBeLessThan(10);
  expect(readdirSync(directory)).toEqual([]);
});

test("retries automatically after an outage", async () => {
  const { outbox, receiver, numbers } = await setUp();
  receiver.rejectWith = () => (receiver.requests <= 2 ? 503 : undefined);
  outbox.add(line("turn_end", 0));
  await vi.waitFor(() => expect(numbers("turn_end")).toEqual([0]), 20_000);
});

test.each([200, 302, 400, 404, 500])("keeps its events when a %i response does not confirm storage", async (status) => {
  const { outbox, receiver } = await setUp();
  receiver.rejectWith = () => status;
  outbox.add(line("turn_end", 0));
  await outbox.send();
  expect(await outbox.depth()).toMatchObject({ events: 1 });
});

test("the next process sends the events that the previous process left, and skips a partial line", async () => {
  const first = await setUp({ key: "wrong" });
  for (const n of upTo(3)) first.outbox.add(line("turn_end", n));
  await first.outbox.write();
  appendFileSync(join(first.directory, readdirSync(first.directory)[0]), '\n{"eventType":"turn_');
  first.outbox.add(line("turn_end", 3));
  first.outbox.writeBeforeExit();

  const second = await setUp({}, first.directory);
  await new Promise((resolve) => setTimeout(resolve, 5));
  second.outbox.add(line("turn_end", 4));
  await second.outbox.send();
  expect(second.numbers("turn_end")).toEqual(upTo(5));
});

test("loses nothing when another process sends the segment that this process is writing", async () => {
  const first = await setUp();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const second = new Outbox(first.directory, first.context);
  first.outbox.add(line("turn_end", 0));
  await first.outbox.write();
  await second.send();
  expect(first.numbers("turn_end")).toEqual([0]);
  first.outbox.add(line("turn_end", 1));
  await first.outbox.send();
  expect([...new Set(first.numbers("turn_end"))]).toEqual([0, 1]);
  expect(readdirSync(first.directory)).toEqual([]);
});

test("sends each event once and in order when there are more segments than it keeps in memory", async () => {
  const { outbox, numbers } = await setUp();
  for (const n of upTo(300)) outbox.add(JSON.stringify({ eventType: "turn_end", n, padding: "é".repeat(5000) }));
  await outbox.send();
  expect(numbers("turn_end")).toEqual(upTo(300));
});

test("a wrong key keeps the spool, is logged once, and is never shown", async () => {
  const { outbox, warnings, context, numbers } = await setUp({ key: "twi_wrong" });
  for (const n of upTo(3)) {
    outbox.add(line("turn_end", n));
    await outbox.send();
  }
  expect(warnings).toEqual([
    "Cannot send: the server rejected the ingest key. Events are kept and will be sent later.",
  ]);
  context.config.key = KEY;
  await outbox.send();
  expect(numbers("turn_end")).toEqual(upTo(3));
});

async function overfill(outcomes, detailsEach) {
  const harness = await setUp({ maxSpoolMb: 0.125 });
  const { outbox, receiver, directory } = harness;
  receiver.rejectWith = () => 503;
  for (const n of upTo(outcomes)) {
    for (const _ of upTo(detailsEach)) outbox.add(line("tool_call", n));
    outbox.add(line("turn_end", n));
    await outbox.write();
    expect(bytesIn(directory)).toBeLessThanOrEqual(128 * 1024);
  }
  receiver.rejectWith = () => undefined;
  await outbox.send();
  const dropped = receiver.events.reduce((sum, { count = 0 }) => sum + count, 0);
  expect(dropped).toBeGreaterThan(0);
  expect(dropped + harness.numbers("tool_call").length + harness.numbers("turn_end").length).toBe(
    outcomes * (detailsEach + 1),
  );
  return harness;
}

test("a full spool drops the oldest tool detail, keeps every outcome, and reports the exact count", async () => {
  const { numbers } = await overfill(200, 10);
  expect(numbers("turn_end")).toEqual(upTo(200));
  expect(numbers("tool_call").at(-1)).toBe(199);
});

test("with no detail left to drop, it drops the oldest outcomes and still counts them", async () => {
  const { numbers } = await overfill(1500, 1);
  const kept = numbers("turn_end");
  expect(kept).toEqual(upTo(1500).slice(-kept.length));
  expect(kept.length).toBeGreaterThan(300);
});

test("halves a batch that a proxy rejects as too large", async () => {
  const { outbox, receiver, numbers } = await setUp();
  receiver.rejectWith = (events) => (events.length > 3 || events.some(({ n }) => n === 19) ? 413 : undefined);
  for (const n of upTo(20)) outbox.add(line("turn_end", n));
  await outbox.send();
  expect(numbers("turn_end")).toEqual(upTo(19));
  expect(receiver.events.at(-1)).toMatchObject({ eventType: "spool_dropped", count: 1 });
});

test("sends from memory when the spool cannot be written", async () => {
  const { outbox, directory, numbers, warnings } = await setUp();
  writeFileSync(directory, "a file where the folder should be");
  for (const n of upTo(1200)) outbox.add(line("turn_end", n));
  await outbox.send();
  expect(numbers("turn_end")).toEqual(upTo(1200));
  expect(warnings).toEqual([expect.stringContaining("The spool cannot be written")]);
});

test("an event added long after the disk has recovered is written with the usual delay", async () => {
  const { outbox, directory } = await setUp();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "performance"] });
  onTestFinished(() => vi.useRealTimers());
  writeFileSync(directory, "a file where the folder should be");
  outbox.add(line("turn_end", 0));
  await outbox.send();
  rmSync(directory);
  await vi.advanceTimersByTimeAsync(6000);
  const written = vi.spyOn(outbox, "write");
  outbox.add(line("turn_end", 1));
  vi.advanceTimersByTime(20);
  expect(written).toHaveBeenCalledOnce();
  await written.mock.results[0].value;
});

test("keeps its order when the disk recovers while a batch from memory is being rejected", async () => {
  const blocker = join(temporaryDirectory(), "file");
  writeFileSync(blocker, "");
  const { outbox, receiver, numbers } = await setUp({}, join(blocker, "spool"));
  receiver.rejectWith = () => {
    if (receiver.requests > 1) return undefined;
    rmSync(blocker);
    outbox.add(line("turn_end", 1));
    void outbox.write();
    return 503;
  };
  outbox.add(line("turn_end", 0));
  await vi.waitFor(() => expect(numbers("turn_end")).toEqual([0, 1]), 60_000);
});

test.each([429, 503])("honours the Retry-After of a %i, even when new events are added", async (status) => {
  const { outbox, receiver, numbers } = await setUp();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const sent = vi.spyOn(outbox, "send");
  Object.assign(receiver, { rejectWith: () => status, rejectionHeaders: { "retry-after": "3" } });
  outbox.add(line("turn_end", 0));
  await outbox.send();
  receiver.rejectWith = () => undefined;
  outbox.add(line("turn_end", 1));
  vi.advanceTimersByTime(2999);
  expect(sent).toHaveBeenCalledTimes(1);
  vi.advanceTimersByTime(1);
  await sent.mock.results[1].value;
  expect(numbers("turn_end")).toEqual([0, 1]);
});

test("starts to write an event 20 ms after it was added, even when more events follow", async () => {
  const { outbox, directory } = await setUp();
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const written = vi.spyOn(outbox, "write");
  for (const n of upTo(20)) {
    outbox.add(line("turn_end", n));
    vi.advanceTimersByTime(1);
  }
  await written.mock.results[0].value;
  expect(bytesIn(directory)).toBeGreaterThan(20 * 200);
});
