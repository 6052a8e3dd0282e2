import { messageOf } from "@/contract/fields.ts";
import type { PluginConfig } from "../config.ts";
import type { Log } from "../host.ts";
import { dropAll, dropDetail, spoolDroppedLine } from "./dropping.ts";
import { bodyOf, linesOf } from "./lines.ts";
import { sendEvents } from "./request.ts";
import { Spool, type SpoolDepth } from "./spool.ts";

/** A killed gateway can lose the events of this interval, plus those of one write in progress. */
const WRITE_DELAY_MS = 20;
const SEND_DELAY_MS = 200;
const MAX_BACKOFF_MS = 30_000;
const WRITE_RETRY_MS = 5000;
/** The limit on events held in memory while the spool cannot be written. */
const MAX_QUEUED_CHARACTERS = 16 * 1024 * 1024;
const MAX_MEMORY_BATCH = 500;

export interface Problem {
  at: number;
  message: string;
}

interface Context {
  readonly config: PluginConfig;
  readonly log: Log;
}

/**
 * The plugin's sender, which is unrelated to the server's outbox tables. Queues events without blocking, writes them to
 * the spool, and sends the spool in order. Its promises never reject.
 */
export class Outbox {
  lastSentAt: number | undefined;
  /** The latest problem, which may since have ended. */
  lastProblem: Problem | undefined;
  readonly #context: Context;
  readonly #spool: Spool;
  readonly #logged = new Set<string>();
  #queue: string[] = [];
  #queuedCharacters = 0;
  #writeTimer: NodeJS.Timeout | undefined;
  #sendTimer: NodeJS.Timeout | undefined;
  #writing: Promise<void> = Promise.resolve();
  #sending: Promise<void> = Promise.resolve();
  #isSpoolBroken = false;
  /**
   * These two are never true together. A failed write or send returns its lines to the queue, so later lines must not
   * have been written or sent in the meantime.
   */
  #isWriting = false;
  #isSendingFromMemory = false;
  #failures = 0;
  #retryWriteAt = 0;

  constructor(directory: string, context: Context) {
    this.#context = context;
    this.#spool = new Spool(directory, context.config.maxSpoolBytes);
  }

  get isFailing(): boolean {
    return this.#failures > 0;
  }

  add(line: string): void {
    this.#queue.push(line);
    this.#queuedCharacters += line.length;
    if (this.#queuedCharacters > MAX_QUEUED_CHARACTERS) this.#shrinkQueue();
    if (this.#writeTimer === undefined)
      this.#writeAfter(Math.max(this.#retryWriteAt - performance.now(), WRITE_DELAY_MS));
    this.#sendAfter(SEND_DELAY_MS);
  }

  write(): Promise<void> {
    clearTimeout(this.#writeTimer);
    this.#writeTimer = undefined;
    this.#writing = this.#writing.then(async () => {
      if (this.#isSendingFromMemory) return this.#writeAfter(WRITE_RETRY_MS);
      const lines = this.#take(this.#queue.length);
      if (lines.length === 0) return;
      this.#isWriting = true;
      try {
        this.#spool.maxBytes = this.#context.config.maxSpoolBytes;
        await this.#spool.append(lines);
        this.#isSpoolBroken = false;
        this.#retryWriteAt = 0;
      } catch (error) {
        this.#isSpoolBroken = true;
        this.#retryWriteAt = performance.now() + WRITE_RETRY_MS;
        this.#putBack(lines);
        this.#writeAfter(WRITE_RETRY_MS);
        this.#warnOnce("spool", `The spool cannot be written (${messageOf(error)}). Events are held in memory.`);
      }
      this.#isWriting = false;
    });
    return this.#writing;
  }

  writeBeforeExit(): void {
    try {
      if (this.#queue.length > 0) this.#spool.appendSync(this.#take(this.#queue.length));
    } catch {
      // The process is exiting, and a full disk must not change its exit code.
    }
  }

  /** Sends pending events immediately, ignoring any backoff. */
  send(): Promise<void> {
    clearTimeout(this.#sendTimer);
    // While this placeholder timer is set, new events do not schedule another send.
    const placeholderTimer = setTimeout(() => undefined, 0).unref();
    this.#sendTimer = placeholderTimer;
    this.#sending = this.#sending.then(async () => {
      const waitMs = await this.#drain().catch((error: unknown) => this.#fail(messageOf(error), 0));
      if (this.#sendTimer !== placeholderTimer) return;
      this.#sendTimer = undefined;
      if (waitMs !== undefined) this.#sendAfter(waitMs);
    });
    return this.#sending;
  }

  async depth(): Promise<SpoolDepth | undefined> {
    const stored = await this.#spool.depth().catch(() => undefined);
    return stored && { events: stored.events + this.#queue.length, bytes: stored.bytes + this.#queuedCharacters };
  }

  #writeAfter(delayMs: number): void {
    this.#writeTimer ??= setTimeout(() => void this.write(), delayMs).unref();
  }

  #sendAfter(delayMs: number): void {
    this.#sendTimer ??= setTimeout(() => void this.send(), delayMs).unref();
  }

  /** Resolves to the delay before the next attempt, or to undefined if nothing is left to send. */
  async #drain(): Promise<number | undefined> {
    for (;;) {
      // A write to a full disk leaves a partial file. If every iteration wrote one, the spool would never be empty and
      // the events in memory would never be sent.
      await (this.#isSpoolBroken ? this.#writing : this.write());
      const stored = await this.#spool.oldest();
      if (stored) {
        const waitMs = await this.#deliver(stored.body);
        if (waitMs !== undefined) return waitMs;
        await stored.remove();
        if (stored.isLast() && this.#queue.length === 0 && !this.#isWriting) return undefined;
      } else if (this.#isSpoolBroken && !this.#isWriting && this.#queue.length > 0) {
        const waitMs = await this.#deliverFromMemory();
        if (waitMs !== undefined) return waitMs;
      } else return this.#queue.length > 0 || this.#writeTimer || this.#isWriting ? SEND_DELAY_MS : undefined;
    }
  }

  async #deliverFromMemory(): Promise<number | undefined> {
    const lines = this.#take(MAX_MEMORY_BATCH);
    this.#isSendingFromMemory = true;
    const waitMs = await this.#deliver(bodyOf(lines));
    this.#isSendingFromMemory = false;
    if (waitMs !== undefined) this.#putBack(lines);
    return waitMs;
  }

  async #deliver(body: Buffer): Promise<number | undefined> {
    if (body.length === 0) return undefined;
    const result = await sendEvents(this.#context.config, body);
    if (result.outcome === "failed") return this.#fail(result.problem, result.waitMs);
    if (result.outcome === "too_large") {
      const lines = linesOf(body.toString());
      const half = Math.floor(lines.length / 2);
      if (half > 0)
        return (await this.#deliver(bodyOf(lines.slice(0, half)))) ?? this.#deliver(bodyOf(lines.slice(half)));
      const notice = await sendEvents(this.#context.config, bodyOf([spoolDroppedLine(1)]));
      return notice.outcome === "stored"
        ? undefined
        : this.#fail("the server rejects even the smallest request as too large", 0);
    }
    this.lastSentAt = Date.now();
    if (result.rejection) this.#warnOnce("rejection", `The server rejected an event: ${result.rejection}`);
    if (this.#failures > 0) {
      this.#context.log.info("Sending works again.");
      this.#logged.clear();
      this.#failures = 0;
    }
    return undefined;
  }

  #fail(problem: string, retryAfterMs: number): number {
    this.#warnOnce(problem, `Cannot send: ${problem}. Events are kept and will be sent later.`);
    const backoffMs = 500 * 2 ** Math.min(this.#failures++, 10) * (1 + Math.random() / 2);
    return Math.min(Math.max(backoffMs, retryAfterMs), MAX_BACKOFF_MS);
  }

  #warnOnce(topic: string, message: string): void {
    this.lastProblem = { at: Date.now(), message };
    if (this.#logged.has(topic)) return;
    this.#logged.add(topic);
    this.#context.log.warn(message);
  }

  #take(count: number): string[] {
    const lines = this.#queue.splice(0, count);
    this.#queuedCharacters -= charactersIn(lines);
    return lines;
  }

  #putBack(lines: string[]): void {
    this.#queue = lines.concat(this.#queue);
    this.#queuedCharacters += charactersIn(lines);
  }

  #shrinkQueue(): void {
    let lines = dropDetail(this.#take(this.#queue.length));
    if (charactersIn(lines) > MAX_QUEUED_CHARACTERS / 2) {
      const half = Math.ceil(lines.length / 2);
      lines = [...dropAll(lines.slice(0, half)), ...lines.slice(half)];
    }
    this.#putBack(lines);
  }
}

function charactersIn(lines: readonly string[]): number {
  return lines.reduce((sum, line) => sum + line.length, 0);
}
