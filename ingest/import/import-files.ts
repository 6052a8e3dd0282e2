import { Batches, type SendHistory } from "./batches.ts";
import { Catalogue } from "./catalogue.ts";
import { type Conversion, type Converted, logEventOf, ownEventOf, runEventOf } from "./events.ts";
import { type HistoryFile, readRecords } from "./files.ts";
import type { HistoryRecord } from "./records.ts";
import { type ImportSummary, type Place, Tally } from "./tally.ts";

export interface ImportOptions extends Conversion {
  send: SendHistory;
  /** A private folder, which the caller removes. */
  scratch: string;
  /** Called very often. `share` is of the bytes, from 0 to 1. */
  onProgress?(share: number, summary: ImportSummary): void;
}

/** A file of history has its first record among so many entries. */
const MAX_PROBLEMS_FIRST = 100;

const isAboutJobs = (record: HistoryRecord): boolean => "jobs" in record || "states" in record;

/** Imports files as they are read. Those that begin with jobs come first, because a run is read with its job's settings. */
export async function importFiles(files: readonly HistoryFile[], options: ImportOptions): Promise<ImportSummary> {
  const run = new Import(files, options);
  const [logs, remainders]: [HistoryFile[], [HistoryFile, AsyncGenerator<HistoryRecord>][]] = [[], []];
  try {
    await run.readNeighbours(files);
    for (const file of files) {
      const records = run.open(file);
      const opening = await readOpening(records);
      if (opening.some(isAboutJobs)) {
        for (const record of opening) await run.take(record, file);
        remainders.push([file, records]);
      } else {
        // A fleet has more logs than a process may have open.
        await records.return(undefined);
        run.forgetProgress(file);
        logs.push(file);
      }
    }
    await run.reportDefinitions();
    for (const [file, records] of remainders) for await (const record of records) await run.take(record, file);
    for (const file of logs) for await (const record of run.open(file)) await run.take(record, file);
    return await run.finish();
  } finally {
    for (const [, records] of remainders) await records.return(undefined);
  }
}

/** Up to the first record that is no problem. */
async function readOpening(records: AsyncGenerator<HistoryRecord>): Promise<HistoryRecord[]> {
  const opening: HistoryRecord[] = [];
  for (let next = await records.next(); !next.done; next = await records.next()) {
    if (opening.push(next.value) > MAX_PROBLEMS_FIRST || next.value.kind !== "problem") break;
  }
  return opening;
}

class Import {
  readonly #options: ImportOptions;
  readonly #catalogue = new Catalogue();
  /** A job's variables must be hidden in its runs even when only those are imported. */
  readonly #neighbours = new Catalogue();
  readonly #tally: Tally;
  readonly #batches: Batches;
  readonly #totalBytes: number;
  readonly #bytesRead = new Map<HistoryFile, number>();
  readonly #reported = new Set<string>();
  #allBytesRead = 0;
  #runLines = 0;

  constructor(files: readonly HistoryFile[], options: ImportOptions) {
    this.#options = options;
    this.#tally = new Tally(files.length);
    this.#batches = new Batches(options.send, this.#tally);
    this.#totalBytes = files.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  async readNeighbours(files: readonly HistoryFile[]): Promise<void> {
    for (const path of new Set(files.flatMap(({ storePaths = [] }) => storePaths))) {
      const file = { path, name: path, bytes: 0, isNamed: false };
      for await (const record of readRecords(file, this.#options.scratch, () => undefined))
        if (record.kind === "store") this.#neighbours.add(record, { file: path });
    }
  }

  open(file: HistoryFile): AsyncGenerator<HistoryRecord> {
    return readRecords(file, this.#options.scratch, (bytes) => {
      this.#allBytesRead += bytes;
      this.#bytesRead.set(file, (this.#bytesRead.get(file) ?? 0) + bytes);
    });
  }

  forgetProgress(file: HistoryFile): void {
    this.#allBytesRead -= this.#bytesRead.get(file) ?? 0;
    this.#bytesRead.delete(file);
  }

  /** Definitions go ahead of the runs, so that those appear under their jobs' names. */
  async reportDefinitions(): Promise<void> {
    for (const { event, place } of this.#catalogue.events(this.#options)) {
      if (typeof event === "string" || event.eventType !== "job_changed") continue;
      this.#reported.add(event.id);
      await this.#batches.add(event, place);
    }
  }

  async take(record: HistoryRecord, { name }: HistoryFile): Promise<void> {
    const place: Place = { file: name, line: record.line };
    if (record.kind === "problem") {
      this.#tally.noteSkipped(place, record.reason);
      if (/(^|[/\\])jobs\.json|\.sql(ite)?(\.gz)?$/.test(name)) this.#catalogue.doubtWholeness();
    } else if ("fields" in record) {
      await this.#batches.add(this.#convert(record, place), place);
    } else {
      for (const nameless of this.#catalogue.add(record, place))
        this.#tally.noteSkipped(nameless, "The job has no id.");
    }
    this.#options.onProgress?.(Math.min(this.#allBytesRead / this.#totalBytes, 1), this.#tally.summary);
  }

  async finish(): Promise<ImportSummary> {
    for (const { event, place } of this.#catalogue.events(this.#options))
      if (typeof event === "string" || !this.#reported.has(event.id)) await this.#batches.add(event, place);
    await this.#batches.finish();
    return this.#tally.summary;
  }

  #convert({ kind, fields }: Extract<HistoryRecord, { fields: unknown }>, place: Place): Converted {
    if (kind !== "run") return (kind === "log" ? logEventOf : ownEventOf)(fields, this.#options);
    const event = runEventOf(
      fields,
      (id) => this.#catalogue.jobOf(id) ?? this.#neighbours.jobOf(id) ?? {},
      this.#options,
    );
    if (typeof event === "string") return event;
    this.#catalogue.noteRun(String(event.jobId), Number(event.runAtMs), place);
    // Of two lines with one time, the later decides.
    return { ...event, seq: ++this.#runLines };
  }
}
