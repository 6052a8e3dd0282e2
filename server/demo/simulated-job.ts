import { timetableOf } from "@/health/slots/timetable.ts";
import { type DemoGateway, type DemoJob, GPT, HAIKU, nameOf, type Plan, SONNET } from "./plan.ts";
import type { TimedEvent } from "./simulate-turn.ts";

/** How a job differs from its scenario, after Tidewatch's actions or the gateway's own. */
export interface JobEdits {
  pausedFrom?: number;
  /** Null is the agent's default. */
  model?: string | null;
  isRerouted?: boolean;
}

export const DEFAULT_MODEL = SONNET;
/** The chat that receives a job's results after its delivery is rerouted. */
const FALLBACK_TARGET = "#on-call";

/** One job in a simulated gateway's scheduler. */
export class SimulatedJob {
  readonly job: DemoJob;
  /** Returns the job's next slot after a time, or null if it has none or is paused by then. */
  readonly after: (time: number) => number | null;
  readonly #gateway: DemoGateway;
  dueAt: number | null;
  edits: JobEdits;

  constructor(job: DemoJob, gateway: DemoGateway, createdAt: number) {
    const timetable = timetableOf(job.name, { schedule: job.schedule }, gateway.timeZone);
    this.job = job;
    this.#gateway = gateway;
    this.edits = { pausedFrom: job.autoDisabledAt ?? job.stop?.at };
    this.after = (time) => {
      const due = timetable?.after(time) ?? null;
      return (due ?? 0) >= (this.edits.pausedFrom ?? Number.POSITIVE_INFINITY) ? null : due;
    };
    this.dueAt = this.after(createdAt);
  }

  /**
   * Returns the scenario's plan with the edits applied. A job that was moved to another model no longer gets the
   * scenario's provider error, and a rerouted delivery always succeeds.
   */
  planAt(time: number): Plan | null {
    const plan = this.job.planAt(time);
    const { model: name, isRerouted } = this.edits;
    if (plan === null) return null;
    const delivered = isRerouted ? { ...plan, deliveryError: undefined } : plan;
    if (name === undefined || plan.model === undefined || name === nameOf(plan.model)) return delivered;
    const [provider = "", ...rest] = (name ?? nameOf(DEFAULT_MODEL)).split("/");
    const named = { provider, model: rest.join("/") };
    const known = this.#gateway.catalogue ?? [SONNET, HAIKU, GPT];
    const model = known.find((other) => nameOf(other) === nameOf(named)) ?? named;
    return { ...delivered, model, providerFailure: undefined, error: plan.errorOnAnotherModel ?? plan.error };
  }

  definitionAt(ts: number): TimedEvent {
    const { name, agentId, schedule, timeoutSeconds, deliversToSlack, slackChannel, handsOver, edit } = this.job;
    const { pausedFrom = Number.POSITIVE_INFINITY, model: edited, isRerouted } = this.edits;
    const prompt = edit && ts >= edit.at ? edit.prompt : this.job.prompt;
    const own = this.job.planAt(0)?.model;
    const model = edited === undefined ? own && nameOf(own) : (edited ?? undefined);
    const { pipeline } = this.job;
    const isConverted = pipeline?.state === "converted" && ts >= pipeline.at;
    const payload = handsOver
      ? { kind: "systemEvent", text: prompt }
      : own && !isConverted
        ? { kind: "agentTurn", message: prompt, model, timeoutSeconds }
        : { kind: "command", argv: isConverted ? ["lobster", "run", "--file", pipeline.file] : prompt.split(" ") };
    const to = isRerouted ? FALLBACK_TARGET : slackChannel;
    const delivery = deliversToSlack ? { mode: "announce", channel: "slack", to } : { mode: "none" };
    const [enabled, sessionTarget] = [ts < pausedFrom, handsOver ? "main" : "isolated"];
    return {
      eventType: "job_changed",
      ts,
      jobId: name,
      digest: String(ts),
      definition: { name, agentId, enabled, schedule, sessionTarget, payload, delivery },
    };
  }

  stateAt(ts: number): TimedEvent {
    const { name, autoDisabledAt } = this.job;
    const isAutoDisabled =
      autoDisabledAt !== undefined && this.edits.pausedFrom === autoDisabledAt && ts >= autoDisabledAt;
    const state = { nextRunAtMs: this.dueAt ?? undefined, autoDisabled: isAutoDisabled || undefined };
    return { eventType: "job_state", ts, jobId: name, state };
  }
}
