import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { withoutRunState } from "@/contract/cron-records.ts";
import { type Fields, fieldsOf, textOf } from "@/contract/fields.ts";
import { DAY } from "@/health/words.ts";
import { CommandError } from "../errors.ts";
import type { OpenClaw } from "../openclaw.ts";
import { differences, patchFor } from "./definitions.ts";
import type { GatewayJob, JobDefinition } from "./plan.ts";

const fields = z.record(z.string(), z.unknown());
export const definitionSchema = z.looseObject({
  name: z.string(),
  enabled: z.boolean(),
  schedule: fields,
  payload: fields,
});

/** The fields that the gateway adds to a job when it shows it, which are not part of the job. */
const VIEW_FIELD = /^(last[A-Z]|(nextRunAtMs|configRevision|effectiveAgentId|delivery(SuppressionReason|Preview))$)/;
const PAGE_SIZE = 200;
const IDLE_WAIT = { attempts: 10, pauseMs: 3000 };

/**
 * An edit cannot clear the stagger of a cron schedule, so it takes two edits: the first sets this interval schedule,
 * and the second sets the wanted one.
 */
const INTERIM_SCHEDULE = { kind: "every", everyMs: 365 * DAY };

export const hasInterimSchedule = ({ schedule: { kind, everyMs } }: JobDefinition): boolean =>
  isDeepStrictEqual({ kind, everyMs }, INTERIM_SCHEDULE);

/** The gateway's jobs, read and edited with `openclaw gateway call`, which unlike `openclaw cron` takes exact fields. */
export class Scheduler {
  readonly #openclaw: Pick<OpenClaw, "call">;
  #jobs: Map<string, GatewayJob> | undefined;

  constructor(openclaw: Pick<OpenClaw, "call">) {
    this.#openclaw = openclaw;
  }

  /** Returns the jobs as last read, by id. Each command costs seconds, so they are read again only after a write. */
  async jobs(): Promise<ReadonlyMap<string, GatewayJob>> {
    return this.#jobs ?? this.reload();
  }

  async reload(): Promise<ReadonlyMap<string, GatewayJob>> {
    const jobs = new Map<string, GatewayJob>();
    for (let offset = 0; ; offset += PAGE_SIZE) {
      const query = { includeDisabled: true, sortBy: "name", limit: PAGE_SIZE, offset };
      const page = await this.#openclaw.call("cron.list", query);
      if (!Array.isArray(page.jobs)) throw new CommandError("The gateway's answer to cron.list has no list of jobs.");
      for (const job of page.jobs.flatMap((view) => jobOf(fieldsOf(view)) ?? [])) jobs.set(job.id, job);
      if (page.hasMore !== true || page.jobs.length === 0) break;
    }
    this.#jobs = jobs;
    return jobs;
  }

  /** Disabling or removing a job cancels its run, so this waits for the jobs' runs to end. */
  async whenIdle(ids: readonly string[]): Promise<ReadonlyMap<string, GatewayJob>> {
    let jobs = await this.jobs();
    for (let attempt = 0; ; attempt++) {
      const running = ids.map((id) => jobs.get(id)).find((job) => job && isRunning(job));
      if (running === undefined) return jobs;
      if (attempt === IDLE_WAIT.attempts)
        throw new CommandError(`${running.definition.name} is running. Try again when it has finished.`);
      await sleep(IDLE_WAIT.pauseMs);
      jobs = await this.reload();
    }
  }

  add(definition: JobDefinition): Promise<GatewayJob> {
    return this.#write("cron.add", definition);
  }

  async edit(job: GatewayJob, wanted: JobDefinition): Promise<GatewayJob> {
    const clearsStagger =
      wanted.schedule.staggerMs === undefined && differences(job.definition, wanted).includes("schedule.staggerMs");
    const current = clearsStagger ? await this.#update(job, { schedule: INTERIM_SCHEDULE }) : job;
    return this.#update(current, patchFor(current.definition, wanted));
  }

  async remove(id: string): Promise<void> {
    this.#jobs = undefined;
    await this.#openclaw.call("cron.remove", { id });
  }

  #update({ id, revision }: GatewayJob, patch: Fields): Promise<GatewayJob> {
    return this.#write("cron.update", { id, patch, expectedConfigRevision: revision });
  }

  async #write(method: string, params: Fields): Promise<GatewayJob> {
    this.#jobs = undefined;
    const job = jobOf(await this.#openclaw.call(method, params));
    if (job === undefined) throw new CommandError(`The gateway's answer to ${method} is not a job.`);
    return job;
  }
}

export const isRunning = ({ state }: GatewayJob): boolean => typeof state.runningAtMs === "number";

function jobOf(view: Fields): GatewayJob | undefined {
  const id = textOf(view.id);
  const own = Object.entries(withoutRunState(view)).filter(([key]) => !VIEW_FIELD.test(key));
  const { data: definition } = definitionSchema.safeParse(Object.fromEntries(own));
  if (id === undefined || definition === undefined) return undefined;
  return { id, definition, state: fieldsOf(view.state), revision: textOf(view.configRevision) };
}
