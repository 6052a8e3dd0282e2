import { sql } from "drizzle-orm";
import { createInstance } from "@/auth/instances.ts";
import { POWERS } from "@/contract/control.ts";
import { confirmActions } from "@/control/confirm.ts";
import { takeAction } from "@/control/dispatch.ts";
import { repairInstance } from "@/control/repairs/pass.ts";
import type { Database } from "@/db/client.ts";
import { writeSetting } from "@/db/settings.ts";
import { createTagRule } from "@/db/tags.ts";
import { recordPipeline } from "@/health/advice/pipelines-state.ts";
import { checkInstance } from "@/health/check.ts";
import { createSearchRule } from "@/health/rules/search-store.ts";
import { writeJobRules } from "@/health/settings.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";
import { jobIdOf } from "@/ingest/ids.ts";
import { ingest } from "@/ingest/ingest.ts";
import { accountReportOf } from "./account-reports.ts";
import { demoFleet } from "./fleet.ts";
import { GatewaySimulator, HISTORY_MS } from "./gateway-simulator.ts";
import type { DemoGateway } from "./plan.ts";
import { randomFor } from "./random.ts";
import { DEMO_REPAIR_SETTINGS } from "./repair-scenarios.ts";
import type { TimedEvent } from "./simulate-turn.ts";

export interface Demo {
  /** Sends the events generated since the last call, and applies the actions that have been requested. */
  advance(now: number): Promise<void>;
}

const HEARTBEAT_MS = 15_000;
const ACCOUNT_REPORT_MS = 5 * MINUTE;
/** A little longer than the default time between two reruns. */
const REPAIR_ROUND_MS = 65_000;
const DEMO_SEARCH_RULE = { name: "A session was locked", severity: "warning", query: "cause=lock" } as const;
const MEGABYTE = 2 ** 20;
const TAG_RULES = [
  { tag: "billing", name: "invoice" },
  { tag: "billing", name: "payment" },
  { tag: "data", agent: "data" },
];

/**
 * Fills an empty database by running 30 days of events through the real ingest and health code with a simulated clock.
 */
export async function createDemo(db: Database, start: number): Promise<Demo> {
  const senders = await Promise.all(demoFleet(start).map((gateway) => DemoSender.create(db, gateway, start)));
  await writeSetting(db, "repairs", DEMO_REPAIR_SETTINGS);
  for (const rule of TAG_RULES) await createTagRule(db, rule, start);
  const earlyCheckTimes = Array.from(
    { length: HISTORY_MS / DAY / 2 - 1 },
    (_, index) => start - HISTORY_MS + (index + 1) * 2 * DAY,
  );
  const lastDayCheckTimes = [24, 22, 20, 18, 16, 13, 10.9, 8.8, 6.4, 3.8, 2.8, 2.1, 0.6, 0].map(
    (hours) => start - Math.round(hours * HOUR),
  );
  for (const [step, time] of [start - HISTORY_MS + MINUTE, ...earlyCheckTimes, ...lastDayCheckTimes].entries()) {
    await Promise.all(
      senders.map(async (sender) => {
        await sender.repairUntil(time);
        await sender.send(time);
        await checkInstance(db, sender.instanceId, time);
      }),
    );
    // Without fresh statistics, the query planner would assume that the tables are still empty.
    if (step === 1 || step === earlyCheckTimes.length) await db.execute(sql`analyze`);
  }
  for (const sender of senders) {
    await repairInstance(db, sender.instanceId, start);
    await sender.reportPipelines();
  }
  await db.transaction((tx) => createSearchRule(tx, DEMO_SEARCH_RULE, "the demo", start));
  return {
    async advance(now) {
      for (const sender of senders) {
        await sender.send(now);
        if (await sender.takeActions(now)) await sender.send(now);
      }
    },
  };
}

/** Simulates a gateway's plugin. */
class DemoSender {
  readonly instanceId: string;
  readonly #db: Database;
  readonly #gateway: DemoGateway;
  readonly #simulator: GatewaySimulator;
  readonly #hookCounts: Record<string, number> = {};
  readonly #openRuns = new Map<string, { jobId: string; runAtMs: number }>();
  readonly #repairTimes: number[];
  readonly #jobsWithRules = new Set<string>();
  #bootAt = 0;
  #seq = 0;
  #heartbeatAt = 0;

  private constructor(db: Database, instanceId: string, gateway: DemoGateway, start: number) {
    this.#db = db;
    this.instanceId = instanceId;
    this.#gateway = gateway;
    this.#repairTimes = gateway.repairTimes?.toSorted((a, b) => a - b) ?? [];
    this.#simulator = new GatewaySimulator(gateway, start);
  }

  static async create(db: Database, gateway: DemoGateway, start: number): Promise<DemoSender> {
    return new DemoSender(db, (await createInstance(db, gateway.name, start - HISTORY_MS)).id, gateway, start);
  }

  async send(now: number): Promise<void> {
    const events = this.#simulator.takeUntil(now).map((event) => this.#addIds(event));
    if (now - this.#heartbeatAt >= HEARTBEAT_MS) {
      if (Math.floor(now / ACCOUNT_REPORT_MS) !== Math.floor(this.#heartbeatAt / ACCOUNT_REPORT_MS))
        events.push(...accountReportOf(this.#gateway, now).map((event) => this.#addIds(event)));
      this.#heartbeatAt = now;
      events.push(this.#addIds(this.#heartbeat(now)));
    }
    if (events.length === 0) return;
    const { rejected } = await ingest(
      this.#db,
      { id: this.instanceId, salt: "demo" },
      JSON.parse(JSON.stringify(events)),
      now,
    );
    if (rejected[0]) throw new Error(`A generated event was rejected: ${rejected[0].reason}`);
    for (const { name, rules, createdAt = 0 } of this.#gateway.jobs) {
      if (rules === undefined || createdAt > now || this.#jobsWithRules.has(name)) continue;
      this.#jobsWithRules.add(name);
      await writeJobRules(this.#db, jobIdOf(this.instanceId, name), rules);
    }
  }

  /** Records the pipeline states that `tidewatch apply` would have reported from the gateway's host. */
  async reportPipelines(): Promise<void> {
    for (const { name, pipeline } of this.#gateway.jobs) {
      if (pipeline === undefined) continue;
      const { at, ...report } = pipeline;
      await recordPipeline(this.#db, jobIdOf(this.instanceId, name), report, at);
    }
  }

  /** Returns whether there were any actions. */
  async takeActions(now: number): Promise<boolean> {
    if (!this.#gateway.allowsControl) return false;
    const action = await takeAction(this.#db, this.instanceId, now);
    if (action === null) return false;
    this.#simulator.apply(action, now);
    await this.takeActions(now);
    return true;
  }

  /**
   * Does the background loops' work at each of the gateway's `repairTimes` up to `time`, and repeats it until the
   * repairs request no more actions.
   */
  async repairUntil(time: number): Promise<void> {
    const dueCount = this.#repairTimes.filter((at) => at <= time).length;
    for (const at of this.#repairTimes.splice(0, dueCount)) {
      for (let now = at, idleRounds = 0; idleRounds < 2 && now < time; now += REPAIR_ROUND_MS) {
        await this.send(now);
        await confirmActions(this.#db, now);
        await checkInstance(this.#db, this.instanceId, now);
        await repairInstance(this.#db, this.instanceId, now);
        idleRounds = (await this.takeActions(now)) ? 0 : idleRounds + (now === at ? 2 : 1);
      }
    }
  }

  #addIds(event: TimedEvent): object {
    if (event.eventType === "gateway_start") this.#bootAt = event.ts;
    if (event.eventType === "cron_started")
      this.#openRuns.set(event.jobId, { jobId: event.jobId, runAtMs: event.runAtMs });
    if (event.eventType === "cron_finished") this.#openRuns.delete(event.jobId);
    const hook = HOOKS[event.eventType];
    if (hook) this.#hookCounts[hook] = (this.#hookCounts[hook] ?? 0) + 1;
    const bootId = this.#bootAt.toString(36);
    return { ...event, bootId, seq: ++this.#seq, id: event.id ?? `${bootId}.${this.#seq}` };
  }

  #heartbeat(ts: number): TimedEvent {
    const { name, version, timeZone, jobs } = this.#gateway;
    const random = randomFor(`${name} ${Math.floor(ts / HOUR)}`);
    const heapUsedBytes = Math.round((jobs.length * 14 + 300 + random() * 260) * MEGABYTE);
    return {
      eventType: "heartbeat",
      ts,
      pluginVersion: "0.3.0",
      openclawVersion: version,
      timeZone,
      uptimeMs: ts - this.#bootAt,
      memory: { heapUsedBytes, rssBytes: 2 * heapUsedBytes, heapLimitBytes: 4096 * MEGABYTE },
      diskFreeBytes: Math.round((80_000 - jobs.length * 400 - random() * 3000) * MEGABYTE),
      cpuPercent: Math.round(3 + jobs.length / 5 + random() * 12),
      openRuns: [...this.#openRuns.values()],
      spool: { events: 0, bytes: 0 },
      hooks: this.#hookCounts,
      conversationAccess: "granted",
      cronSource: "hooks",
      ...(this.#gateway.allowsControl && {
        control: [...POWERS],
        controlAllowed: [...POWERS],
        hasFallbackDelivery: true,
      }),
      diagnostics: version.startsWith("2026.9"),
      connections: 4 + Math.floor(random() * 9),
    };
  }
}

/** The OpenClaw hook that produces each type of event. */
const HOOKS: Partial<Record<TimedEvent["eventType"], string>> = {
  cron_started: "cron_changed",
  cron_finished: "cron_changed",
  turn_end: "agent_event",
  attempt_end: "llm_output",
  model_call: "model_call_ended",
  tool_call: "after_tool_call",
};
