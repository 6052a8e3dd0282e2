import type { HistoryReceipt } from "../history.ts";
import type { Converted } from "./events.ts";
import type { Place, Tally } from "./tally.ts";

/** Takes events as JSON Lines. */
export type SendHistory = (lines: string) => Promise<HistoryReceipt>;

type Sent = { place: Place; isRecord: boolean };

const MAX_EVENTS = 2000;
/** At three bytes to a character, and with one more event of the greatest size, this fits the ingest limit. */
const MAX_CHARACTERS = 1_100_000;
/** A job is one record, and these only add to it. */
const ADDITIONS = new Set(["job_state", "job_removed"]);

/** Sends events in order, and gathers the next batch while one is being stored. */
export class Batches {
  readonly #send: SendHistory;
  readonly #tally: Tally;
  #text = "";
  #gathered: Sent[] = [];
  #underWay: Promise<void> = Promise.resolve();

  constructor(send: SendHistory, tally: Tally) {
    this.#send = send;
    this.#tally = tally;
  }

  async add(event: Converted, place: Place): Promise<void> {
    if (typeof event === "string") return this.#tally.noteSkipped(place, event);
    this.#text += `${JSON.stringify(event)}\n`;
    this.#gathered.push({ place, isRecord: !ADDITIONS.has(event.eventType) });
    if (this.#gathered.length >= MAX_EVENTS || this.#text.length >= MAX_CHARACTERS) await this.#dispatch();
  }

  async finish(): Promise<void> {
    if (this.#gathered.length > 0) await this.#dispatch();
    await this.#underWay;
  }

  async #dispatch(): Promise<void> {
    await this.#underWay;
    const [text, sent] = [this.#text, this.#gathered];
    [this.#text, this.#gathered] = ["", []];
    this.#underWay = this.#send(text).then((receipt) => this.#count(sent, receipt));
    // Its failure is thrown by whichever call next waits for it.
    this.#underWay.catch(() => undefined);
  }

  #count(sent: readonly Sent[], receipt: HistoryReceipt): void {
    const { summary } = this.#tally;
    summary.runs += receipt.runs;
    summary.jobs += receipt.jobs;
    const known = new Set(receipt.known);
    const reasons = new Map(receipt.rejected.map(({ index, reason }) => [index, reason]));
    for (const [index, { place, isRecord }] of sent.entries()) {
      const reason = reasons.get(index);
      if (reason !== undefined) this.#tally.noteSkipped(place, reason);
      else if (isRecord) summary.records[known.has(index) ? "known" : "imported"]++;
    }
  }
}
