import { statfsSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { HostUsage } from "./host-usage.ts";

test("CPU use is the share of one core over the last five minutes, without the gateway's start", () => {
  const usage = new HostUsage(tmpdir());
  const percentAt = (second, cpuSeconds) =>
    usage.heartbeatFields(second * 1000, { user: cpuSeconds * 750_000, system: cpuSeconds * 250_000 }).cpuPercent;
  expect([percentAt(20, 40), percentAt(21, 41), percentAt(40, 70), percentAt(340, 76)]).toEqual([
    undefined,
    undefined,
    150,
    2,
  ]);
});

test("the free space is that of the folder's disk, and is unknown if it cannot be read", async () => {
  const [usage, missing] = [new HostUsage(tmpdir()), new HostUsage(join(tmpdir(), "no", "such", "folder"))];
  await Promise.all([usage.readDisk(), missing.readDisk()]);
  const { bavail, bsize } = statfsSync(tmpdir());
  expect(usage.heartbeatFields().diskFreeBytes / (bavail * bsize)).toBeCloseTo(1, 1);
  expect(missing.heartbeatFields().diskFreeBytes).toBeUndefined();
});

test("a read that has not ended by the next one makes the free space unknown", async () => {
  const usage = new HostUsage(tmpdir());
  await usage.readDisk();
  const reads = [usage.readDisk(), usage.readDisk()];
  expect(usage.heartbeatFields().diskFreeBytes).toBeUndefined();
  await Promise.all(reads);
  expect(usage.heartbeatFields().diskFreeBytes).toBeGreaterThan(0);
});
