import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, vi } from "vitest";
import { startGateway } from "@/plugin/src/testing/gateway.ts";
import { startReceiver } from "@/plugin/src/testing/receiver.ts";

export const VERSIONS = ["2026.9.6", "2026.6.35", "2026.3.24"];

const read = (path) => readFileSync(new URL(`recordings/${path}`, import.meta.url), "utf8");

export const expectedRuns = (version) => JSON.parse(read(`${version}/expected.json`));

/** Plays a recording through the plugin, at its recorded times, and returns what the plugin sent. */
export async function replay(version, name, options = {}) {
  const lines = read(`${version}/${name}.jsonl`)
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const receiver = await startReceiver();
  const settings = { version, config: { url: receiver.url }, ...options };
  vi.useFakeTimers({ toFake: ["Date"], now: lines[0].at - 1000 });
  try {
    let gateway = await startGateway(settings);
    gateway.fire("gateway_start");
    await gateway.settle();
    for (const { at, hook, event, ctx } of lines) {
      if (hook === "gateway_start") {
        await gateway.stop();
        gateway = await startGateway({ ...settings, stateDirectory: gateway.stateDirectory, jobs: gateway.jobs });
      }
      vi.setSystemTime(at);
      play(gateway, hook, event, ctx);
      if (/^(file|cron|gateway|job)/.test(hook)) await gateway.settle();
    }
    await gateway.stop();
    expect(gateway.logs).toEqual([]);
    return receiver.events;
  } finally {
    vi.useRealTimers();
  }
}

function play(gateway, hook, event, ctx) {
  const cron = join(gateway.stateDirectory, "cron");
  if (hook === "file:jobs") {
    mkdirSync(join(cron, "runs"), { recursive: true });
    writeFileSync(join(cron, "jobs.json"), JSON.stringify({ version: 1, ...event }));
  } else if (hook === "file:run") {
    appendFileSync(join(cron, "runs", `${event.jobId}.jsonl`), `${JSON.stringify(event)}\n`);
  } else if (hook === "job_list") {
    gateway.jobs = event.jobs;
  } else {
    if (hook === "cron_changed") {
      const others = gateway.jobs.filter(({ id }) => id !== event.jobId);
      gateway.jobs = event.action === "removed" || !event.job ? others : [...others, event.job];
    }
    gateway.fire(hook, event, ctx);
  }
}
