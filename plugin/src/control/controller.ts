import { setTimeout as sleep } from "node:timers/promises";
import type { Power, RefusalReason } from "@/contract/control.ts";
import type { Heartbeat } from "@/contract/events.ts";
import { type Fields, fieldsOf, messageOf, nameOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { type ActionContext, applyAction, usablePowersOf } from "./apply.ts";
import { Refusal } from "./refusal.ts";
import { requestControl } from "./request.ts";
import { SavedCopies } from "./saved-copies.ts";
import { listJobs } from "./scheduler.ts";

interface Context extends ActionContext {
  readonly log: { info(message: string): void };
  readCron(): Promise<void>;
  logErrorOnce(operation: string, error: unknown): void;
}

/** Limits the load on the gateway if the server responds immediately or always has another action. */
const MIN_PAUSE_MS = 100;
const IDLE_PAUSE_MS = 1000;
const MAX_BACKOFF_MS = 30_000;
const ACTION_TIMEOUT_MS = 30_000;
const MAX_SEEN_IDS = 1000;

/**
 * Fetches actions and applies them one at a time. The server returns each action once and the plugin never retries one,
 * so a lost response or a crash can drop an action but never repeat it.
 */
export class Controller {
  readonly #context: Context;
  readonly #seen = new Set<string>();
  readonly #copies: SavedCopies;
  #running: AbortController | undefined;
  #work: Promise<unknown> = Promise.resolve();
  #isCheckWaiting = false;

  constructor(context: Context, copiesPath: string) {
    this.#context = context;
    this.#copies = new SavedCopies(copiesPath);
  }

  heartbeatFields(): Pick<Heartbeat, "control" | "controlAllowed" | "hasFallbackDelivery"> {
    const { powers, fallbackDelivery } = this.#context.config;
    const hasFallbackDelivery = fallbackDelivery !== undefined || undefined;
    if (powers.length === 0) return { hasFallbackDelivery };
    return { control: this.#usablePowers(), controlAllowed: [...powers], hasFallbackDelivery };
  }

  /**
   * Records which of the plugin's edits someone has overridden. Comparing values at the time of an undo is not enough:
   * a job that a person has resumed and paused again looks as the plugin left it.
   */
  async noteOtherEdits(): Promise<void> {
    if (this.#isCheckWaiting) return;
    this.#isCheckWaiting = true;
    await this.#runExclusive(async () => {
      this.#isCheckWaiting = false;
      if ((await this.#copies.inEffect()).length === 0) return;
      await this.#copies.markOverridden(await listJobs(this.#context.cron.scheduler()));
    }).catch((error: unknown) => this.#context.logErrorOnce("the saved copies", error));
  }

  /** Runs one piece of work at a time. A scheduler call that never returns must not block later work. */
  #runExclusive(work: () => Promise<void>): Promise<void> {
    const done = this.#work.then(() => Promise.race([work(), sleep(ACTION_TIMEOUT_MS, undefined, { ref: false })]));
    this.#work = done.catch(() => undefined);
    return done;
  }

  #usablePowers(): Power[] {
    const { config, cron } = this.#context;
    try {
      return usablePowersOf(config, cron.scheduler());
    } catch {
      // The handle of a scheduler that has been replaced throws when it is used.
      return [];
    }
  }

  start(): void {
    if (this.#running !== undefined || this.#context.config.controlUrl === undefined) return;
    this.#running = new AbortController();
    void this.#loop(this.#running.signal);
  }

  stop(): void {
    this.#running?.abort();
    this.#running = undefined;
  }

  async #loop(stop: AbortSignal): Promise<void> {
    for (let failures = 0; !stop.aborted; ) {
      const pauseMs = await this.#processNext(stop).then(
        (hasProcessed) => {
          failures = 0;
          return hasProcessed ? MIN_PAUSE_MS : IDLE_PAUSE_MS;
        },
        // The error is not logged here, because the outbox already logs that the server cannot be reached.
        () => Math.min(IDLE_PAUSE_MS * 2 ** failures++, MAX_BACKOFF_MS),
      );
      await sleep(pauseMs, undefined, { ref: false });
    }
  }

  /** The long poll does not claim an action, so no action is lost if the connection drops during the poll. */
  async #processNext(stop: AbortSignal): Promise<boolean> {
    // The plugin polls whenever it can list the scheduler's jobs, even if it has no usable power, because a reroute can
    // still be undone after `fallbackDelivery` is removed from the config.
    if (typeof this.#context.cron.scheduler().list !== "function") return false;
    const { waiting } = await requestControl(this.#context.config, "GET", stop);
    if (waiting !== true || stop.aborted) return false;
    const action = fieldsOf((await requestControl(this.#context.config, "POST")).action);
    const id = nameOf(action.id)?.slice(0, 100);
    if (id === undefined || this.#seen.has(id)) return false;
    this.#seen.add(id);
    if (this.#seen.size > MAX_SEEN_IDS) this.#seen.delete(this.#seen.values().next().value ?? "");
    await this.#runExclusive(() => this.#applyAndReport(id, action));
    return true;
  }

  async #applyAndReport(id: string, action: Fields): Promise<void> {
    const context = this.#context;
    const ts = Date.now();
    let error: string | undefined;
    let reason: RefusalReason | undefined;
    try {
      await applyAction(context, this.#copies, id, action);
      context.log.info(`Applied "${action.type}" on job ${action.jobId}.`);
    } catch (thrown) {
      error = context.redactor.text(messageOf(thrown), SIZE_CAPS.name);
      reason = thrown instanceof Refusal ? thrown.reason : "declined";
    }
    // The job must be reported before the result. The first read is discarded if the edit's own hook fires during it.
    await context.readCron();
    await context.readCron();
    context.emit({ eventType: "action_result", error, reason }, { id: `action:${id}`, ts });
  }
}
