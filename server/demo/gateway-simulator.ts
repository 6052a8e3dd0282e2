import type { PluginAction } from "@/control/dispatch.ts";
import { DAY, MINUTE } from "@/health/words.ts";
import { type DemoGateway, type DemoJob, fetchPage, nameOf, type Plan, read, SONNET } from "./plan.ts";
import { pick, randomFor } from "./random.ts";
import { simulateTurn, type TimedEvent } from "./simulate-turn.ts";
import { DEFAULT_MODEL, type JobEdits, SimulatedJob } from "./simulated-job.ts";

export const HISTORY_MS = 30 * DAY;
/** Runs older than this omit some events. See `simulateTurn`. */
const DETAILED_HISTORY_MS = 1.2 * DAY;
const CHAT_SESSIONS = ["slack:channel:eng", "slack:channel:support", "telegram:direct:owner"] as const;

/** Generates one gateway's events as simulated time advances. */
export class GatewaySimulator {
  readonly #gateway: DemoGateway;
  readonly #start: number;
  readonly #jobs: SimulatedJob[];
  /** The values that each action replaced, by the action's id, so that it can be undone. */
  readonly #savedEdits = new Map<string, JobEdits>();
  #upcoming: TimedEvent[] = [];
  #nextChatAt: number;

  constructor(gateway: DemoGateway, start: number) {
    this.#gateway = gateway;
    this.#start = start;
    const beginning = start - HISTORY_MS;
    this.#nextChatAt = gateway.hasChats ? beginning : Number.POSITIVE_INFINITY;
    this.#upcoming.push({ eventType: "gateway_start", ts: beginning });
    if (gateway.downtime) {
      this.#upcoming.push(
        { eventType: "heartbeat", ts: gateway.downtime.from },
        { eventType: "gateway_start", ts: gateway.downtime.to },
      );
    }
    if (gateway.catalogue) {
      const agents = [{ id: "main", isDefault: true, model: nameOf(DEFAULT_MODEL), fallbacks: [] }];
      const models = gateway.catalogue.map(nameOf);
      this.#upcoming.push({ eventType: "model_catalogue", ts: beginning, models, aliases: [], allowlist: [], agents });
    }
    this.#jobs = gateway.jobs.map((job) => {
      const { createdAt = beginning, edit, stop, autoDisabledAt, pipeline } = job;
      const entry = new SimulatedJob(job, gateway, createdAt);
      this.#upcoming.push(entry.definitionAt(createdAt));
      if (edit) this.#upcoming.push(entry.definitionAt(edit.at));
      if (pipeline?.state === "converted") this.#upcoming.push(entry.definitionAt(pipeline.at));
      if (autoDisabledAt) this.#upcoming.push(entry.definitionAt(autoDisabledAt));
      if (stop)
        this.#upcoming.push(
          stop.how === "removed"
            ? { eventType: "job_removed", ts: stop.at, jobId: job.name }
            : entry.definitionAt(stop.at),
        );
      return entry;
    });
  }

  /** Does what the plugin would do with an action. The events that follow from it come from the next `takeUntil`. */
  apply({ id, type, jobId, model, restoreOf = "" }: PluginAction, now: number): void {
    const entry = this.#jobs.find(({ job }) => job.name === jobId);
    if (entry === undefined) return;
    if (type === "run") this.#fire(entry, now + 1);
    else if (type === "stop_run") this.#stopRun(jobId, now);
    else {
      const change: JobEdits = {
        pause: { pausedFrom: now },
        resume: { pausedFrom: undefined },
        set_model: { model },
        reroute_delivery: { isRerouted: true },
        restore: this.#savedEdits.get(restoreOf) ?? {},
      }[type];
      const changedKeys = Object.keys(change) as (keyof JobEdits)[];
      this.#savedEdits.set(id, Object.fromEntries(changedKeys.map((key) => [key, entry.edits[key]])));
      entry.edits = { ...entry.edits, ...change };
      if ("pausedFrom" in change) entry.dueAt = entry.after(now);
      this.#upcoming.push(entry.definitionAt(now), entry.stateAt(now));
    }
    this.#upcoming.push({ eventType: "action_result", ts: now, id: `action:${id}` });
  }

  #stopRun(jobId: string, ts: number): void {
    const finish = this.#upcoming.find((event) => event.eventType === "cron_finished" && event.jobId === jobId);
    if (finish?.eventType !== "cron_finished") return;
    const { runAtMs } = finish;
    const runId = `${jobId}-${runAtMs}`;
    this.#upcoming = this.#upcoming.filter((event) => event !== finish && !("runId" in event && event.runId === runId));
    this.#upcoming.push(
      { eventType: "turn_end", ts, runId, status: "aborted", final: true },
      { ...finish, ts, durationMs: ts - runAtMs, status: "error", error: "Cancelled by operator.", summary: undefined },
    );
  }

  /** Returns, in order, the events up to `time` that no earlier call has returned. */
  takeUntil(time: number): TimedEvent[] {
    for (const entry of this.#jobs) {
      const wasDueAt = entry.dueAt;
      for (; entry.dueAt !== null && entry.dueAt <= time; entry.dueAt = entry.after(entry.dueAt))
        this.#fire(entry, entry.dueAt);
      if (entry.dueAt !== wasDueAt) this.#upcoming.push(entry.stateAt(time));
    }
    while (this.#nextChatAt <= time) this.#chat(this.#nextChatAt);
    const due = this.#upcoming.filter(({ ts }) => ts <= time).sort((a, b) => a.ts - b.ts);
    this.#upcoming = this.#upcoming.filter(({ ts }) => ts > time);
    return due;
  }

  #fire(entry: SimulatedJob, dueAt: number): void {
    const [{ job }, plan] = [entry, entry.planAt(dueAt)];
    if (plan === null) return;
    const { downtime } = this.#gateway;
    const runAtMs = downtime && dueAt >= downtime.from - 30_000 && dueAt < downtime.to ? downtime.to + MINUTE : dueAt;
    if (job.handsOver) {
      this.#handOver(job, plan, runAtMs);
      return;
    }
    const firing = {
      jobId: job.name,
      runAtMs,
      agentId: job.agentId,
      payloadKind: plan.model ? "agentTurn" : "command",
      deliveryMode: job.deliversToSlack ? "announce" : "none",
    };
    const runId = `${job.name}-${runAtMs}`;
    const identity = {
      runId,
      jobId: job.name,
      runAtMs,
      trigger: "cron",
      sessionKey: `agent:${job.agentId}:cron:${job.name}`,
    };
    const random = randomFor(
      `${job.name} ${Math.round((this.#start - dueAt) / MINUTE / 60)}${dueAt > this.#start - DAY ? dueAt : ""}`,
    );
    const { events, endedAt, error } = simulateTurn(
      plan,
      identity,
      runAtMs,
      random,
      this.#start - runAtMs < DETAILED_HISTORY_MS,
    );
    this.#upcoming.push({ eventType: "cron_started", ts: runAtMs, ...firing });

    const timeoutAt = runAtMs + (job.timeoutSeconds ?? 3600) * 1000;
    const interruption =
      downtime && runAtMs < downtime.from && endedAt > downtime.from
        ? { at: downtime.from, reportedAt: downtime.to + 1000, error: "cron: job interrupted by gateway restart" }
        : endedAt > timeoutAt && {
            at: timeoutAt,
            reportedAt: timeoutAt,
            error: "cron: job execution timed out (last phase: tool-execution-started)",
          };
    const ts = interruption ? interruption.reportedAt : endedAt;
    const failure = interruption ? interruption.error : error;
    this.#upcoming.push(...events.filter((event) => !interruption || event.ts < interruption.at), {
      eventType: "cron_finished",
      ts,
      ...firing,
      durationMs: ts - runAtMs,
      ...(failure ? { status: "error", error: failure } : { status: "ok", ...resultOf(job, plan) }),
    });
  }

  /** The firing only queues the job's text, and the agent's next heartbeat run does the work. */
  #handOver({ name, agentId, prompt }: DemoJob, plan: Plan, runAtMs: number): void {
    const firing = { jobId: name, runAtMs, agentId, payloadKind: "systemEvent", sessionTarget: "main" };
    const turn = { runId: `heartbeat-${runAtMs}`, trigger: "heartbeat", agentId, sessionKey: `agent:${agentId}:main` };
    const random = randomFor(`${name} ${Math.floor((this.#start - runAtMs) / DAY)}`);
    this.#upcoming.push(
      { eventType: "cron_started", ts: runAtMs, ...firing },
      { eventType: "cron_finished", ts: runAtMs + 6, ...firing, status: "ok", durationMs: 6, summary: prompt },
      ...simulateTurn(plan, turn, runAtMs + 4 * MINUTE, random, this.#start - runAtMs < DETAILED_HISTORY_MS).events,
    );
  }

  /**
   * Generates one chat turn. Chats are much more frequent once the demo is running, so that the dashboard always shows
   * activity.
   */
  #chat(at: number): void {
    const random = randomFor(`chat ${at - this.#start}`);
    const calls = [read("MEMORY.md"), fetchPage("https://docs.example.com/runbooks")].slice(
      0,
      Math.floor(random() * 3),
    );
    const identity = {
      runId: `chat-${at}`,
      trigger: "user",
      agentId: "main",
      sessionKey: `agent:main:${pick(random, CHAT_SESSIONS)}`,
    };
    this.#upcoming.push(
      ...simulateTurn({ model: SONNET, calls }, identity, at, random, at > this.#start - DETAILED_HISTORY_MS).events,
    );
    const gapMs = Math.round((0.3 + random()) * (at >= this.#start ? 20_000 : 240 * MINUTE));
    this.#nextChatAt = at < this.#start ? Math.min(at + gapMs, this.#start) : at + gapMs;
  }
}

function resultOf(
  { deliversToSlack }: DemoJob,
  { summary, deliveryError }: Plan,
): { summary?: string; deliveryStatus: string; deliveryError?: string } {
  return {
    summary,
    deliveryError,
    deliveryStatus: deliveryError ? "not-delivered" : deliversToSlack ? "delivered" : "not-requested",
  };
}
