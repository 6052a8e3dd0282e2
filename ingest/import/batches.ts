import type { HistoryResult } from "../history.ts";
import type { EventOrSkipReason, HistoryEvent } from "./events.ts";
import type { FileLocation, SummaryBuilder } from "./tally.ts";

/** Sends a batch of events, given as JSON Lines. */
export type SendHistory = (lines: string) => Promise<HistoryResult>;

type BatchItem = { id: string; location: FileLocation; isRecord: boolean };

const MAX_EVENTS = 2000;
/**
 * A batch of this size fits the ingest limit even at three bytes per character, plus one more event of the maximum
 * size.
 */
const MAX_CHARACTERS = 1_100_000;
/** A job counts as one record in the summary, so these additional events about the job are not counted. */
const UNCOUNTED_EVENT_TYPES = new Set(["job_state", "job_removed", "job_list"]);

/** This many run log lines in a row are kept apart from other events, so that their batches can overlap. */
const MIN_RUN_LINES = 200;

/**
 * Sends events in order, and collects the next batch while the previous batch is being stored. The order of run log
 * lines with different ids does not matter, so two batches of them are sent at once, and the server derives one while it
 * stores the other.
 */
export class BatchSender {
  readonly #send: SendHistory;
  readonly #summaryBuilder: SummaryBuilder;
  #text = "";
  #pending: BatchItem[] = [];
  /** The number of run log lines at the end of `#pending`. */
  #runLines = 0;
  /** Oldest first. */
  readonly #inProgress: { hasOnlyRunLines: boolean; result: Promise<HistoryResult>; sent: BatchItem[] }[] = [];

  constructor(send: SendHistory, summaryBuilder: SummaryBuilder) {
    this.#send = send;
    this.#summaryBuilder = summaryBuilder;
  }

  async add(event: EventOrSkipReason, location: FileLocation): Promise<void> {
    if (typeof event === "string") return this.#summaryBuilder.noteSkipped(location, event);
    await this.#append(event, location, !UNCOUNTED_EVENT_TYPES.has(event.eventType));
  }

  /** A turn counts as one record, which is its last event. */
  async addTurn(events: readonly HistoryEvent[], location: FileLocation): Promise<void> {
    for (const event of events) await this.#append(event, location, event === events.at(-1));
  }

  async #append(event: HistoryEvent, location: FileLocation, isRecord: boolean): Promise<void> {
    const isRunLine = event.eventType === "cron_finished";
    const hasOnlyRunLines = this.#runLines === this.#pending.length;
    if (this.#runLines >= MIN_RUN_LINES && !(isRunLine && hasOnlyRunLines)) await this.#dispatch();
    this.#runLines = isRunLine ? this.#runLines + 1 : 0;
    this.#text += `${JSON.stringify(event)}\n`;
    this.#pending.push({ id: event.id, location, isRecord });
    if (this.#pending.length >= MAX_EVENTS || this.#text.length >= MAX_CHARACTERS) await this.#dispatch();
  }

  async finish(): Promise<void> {
    if (this.#pending.length > 0) await this.#dispatch();
    await this.#waitUntilAtMost(0);
  }

  async #dispatch(): Promise<void> {
    const [text, sent] = [this.#text, this.#pending];
    const hasOnlyRunLines = this.#runLines === sent.length;
    [this.#text, this.#pending, this.#runLines] = ["", [], 0];
    const previous = this.#inProgress.at(-1);
    const canOverlap = hasOnlyRunLines && previous?.hasOnlyRunLines && !shareAnId(previous.sent, sent);
    await this.#waitUntilAtMost(canOverlap ? 1 : 0);
    const result = this.#send(text);
    // This prevents an unhandled rejection. The error is thrown by the next call that awaits the promise.
    result.catch(() => undefined);
    this.#inProgress.push({ hasOnlyRunLines, result, sent });
  }

  /** Waits for the oldest batches, until no more than `limit` are in progress. */
  async #waitUntilAtMost(limit: number): Promise<void> {
    for (const { result, sent } of this.#inProgress.splice(0, this.#inProgress.length - limit))
      this.#count(sent, await result);
  }

  #count(sent: readonly BatchItem[], result: HistoryResult): void {
    const { summary } = this.#summaryBuilder;
    summary.runs += result.runs;
    summary.jobs += result.jobs;
    const known = new Set(result.known);
    const reasons = new Map(result.rejected.map(({ index, reason }) => [index, reason]));
    for (const [index, { location, isRecord }] of sent.entries()) {
      const reason = reasons.get(index);
      if (reason !== undefined) this.#summaryBuilder.noteSkipped(location, reason);
      else if (isRecord) summary.records[known.has(index) ? "known" : "imported"]++;
    }
  }
}

/** The server keeps the first event with an id, and two files' records of one run can differ in their details. */
function shareAnId(earlier: readonly BatchItem[], later: readonly BatchItem[]): boolean {
  const ids = new Set(earlier.map(({ id }) => id));
  return later.some(({ id }) => ids.has(id));
}
