import { expect, onTestFinished, test, vi } from "vitest";
import { IDLE, repeat } from "./repeat.ts";

test.each([
  [10, 410],
  [100, 900],
  [1000, 3000],
])("a pass of %i ms that is woken continuously starts every %i ms", async (passMs, everyMs) => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const starts = [];
  const work = repeat("Work", { everyMs: 5000, wakeDelayMs: 400, maxCooldownMs: 2000 }, async () => {
    starts.push(performance.now());
    await new Promise((resolve) => setTimeout(resolve, passMs));
    work.wake();
  });
  await vi.advanceTimersByTimeAsync(2 * everyMs);
  expect(starts.map((time) => time - starts[0])).toEqual([0, everyMs, 2 * everyMs]);
});

test("an idle loop polls every 5 seconds, until a wake finds work", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const starts = [];
  let result = IDLE;
  const work = repeat("Work", { everyMs: 500 }, async () => {
    starts.push(performance.now());
    return result;
  });
  await vi.advanceTimersByTimeAsync(6000);
  result = undefined;
  work.wake();
  await vi.advanceTimersByTimeAsync(1000);
  expect(starts.map((time) => time - starts[0])).toEqual([0, 5000, 6000, 6500, 7000]);
});
