import { sql } from "drizzle-orm";
import { createInstance } from "@/auth/instances.ts";
import type { Database } from "@/db/client.ts";
import { checkInstance } from "@/health/check.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";
import { ingest } from "@/ingest/ingest.ts";
import { accountReportOf } from "./account-reports.ts";
import { demoFleet } from "./fleet.ts";
import { GatewaySimulator, HISTORY_MS } from "./gateway-simulator.ts";
import type { DemoGateway } from "./plan.ts";
import { randomFor } from "./random.ts";
import type { TimedEvent } from "./simulate-turn.ts";

export interface Demo {
  /** Sends the events generated since the last call. */
  advance(now: number): Promise<void>;
}

const HEARTBEAT_MS = 15_000;
const ACCOUNT_REPORT_MS = 5 * MINUTE;
const MEGABYTE = 2 ** 20;

/**
 * Fills an empty database by running 30 days of events through the real ingest and health code with a simulated clock.
 */
export async function createDemo(db: Database, start: number): Promise<Demo> {
  const senders = await Promise.all(demoFleet(start).map((gateway) => DemoSender.create(db, gateway, start)));
  const earlyCheckTimes = Array.from(
    { length: HISTORY_MS / DAY / 2 - 1 },
    (_, index) => start - HISTORY_MS + (index + 1) * 2 * DAY,
  );
  const lastDayCheckTimes = [24, 22, 20, 18, 16, 13, 10.9, 8.8, 6.4, 3.8, 2.8, 2.1, 0.6, 0].map(
    (hours) => start - Math.round(hours * HOUR),
  );
  for (const [step, time] of [start - HISTORY_MS + MINUTE, ...earlyCheckTimes, ...lastDayCheckTimes].entries()) {
    await Promise.all(
      senders.map((sender) => sender.send(time).then(() => checkInstance(db, sender.instanceId, time))),
    );
    // Without fresh statistics, the query planner would assume that the tables are still empty.
    if (step === 1 || step === earlyCheckTimes.length) await db.execute(sql`analyze`);
  }
  return {
    async advance(now) {
      for (const sender of senders) await sender.send(now);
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
  #bootAt = 0;
  #seq = 0;
  #heartbeatAt = 0;

  private constructor(db: Database, instanceId: string, gateway: DemoGateway, start: number) {
    this.#db = db;
    this.instanceId = instanceId;
    this.#gateway = gateway;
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
  }

  #addIds(event: TimedEvent): object {
    if (event.eventType === "gateway_start") this.#bootAt = event.ts;
    if (event.eventType === "cron_started")
      this.#openRuns.set(event.jobId, { jobId: event.jobId, runAtMs: event.runAtMs });
    if (event.eventType === "cron_finished") this.#openRuns.delete(event.jobId);
    const hook = HOOKS[event.eventType];
    if (hook) this.#hookCounts[hook] = (this.#hookCounts[hook] ?? 0) + 1;
    const bootId = this.#bootAt.toString(36);
    return { ...event, bootId, seq: ++this.#seq, id: `${bootId}.${this.#seq}` };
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
      openRuns: [...this.#openRuns.values()],
      spool: { events: 0, bytes: 0 },
      hooks: this.#hookCounts,
      conversationAccess: "granted",
      cronSource: "hooks",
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
