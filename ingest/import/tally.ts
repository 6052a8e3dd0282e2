export interface Place {
  file: string;
  line?: number;
}

export interface Skipped {
  file: string;
  reason: string;
  count: number;
  /** The first few. Empty when the reason is the whole file's. */
  lines: number[];
}

export interface ImportSummary {
  files: number;
  /** How many more the instance has now. */
  runs: number;
  jobs: number;
  /** A record is a job, a line of a log, or a row. Each is in one of these three. */
  records: { imported: number; known: number; skipped: number };
  /** The first of the files and reasons. */
  skipped: Skipped[];
}

const MAX_LINES = 20;
const MAX_GROUPS = 200;

/** Counts what an import does, in bounded space. */
export class Tally {
  readonly summary: ImportSummary;
  readonly #groups = new Map<string, Skipped>();

  constructor(files: number) {
    this.summary = { files, runs: 0, jobs: 0, records: { imported: 0, known: 0, skipped: 0 }, skipped: [] };
  }

  noteSkipped({ file, line }: Place, reason: string): void {
    this.summary.records.skipped++;
    let group = this.#groups.get(file + reason);
    if (group === undefined) {
      if (this.#groups.size >= MAX_GROUPS) return;
      group = { file, reason, count: 0, lines: [] };
      this.#groups.set(file + reason, group);
      this.summary.skipped.push(group);
    }
    group.count++;
    if (line !== undefined && group.lines.length < MAX_LINES && !group.lines.includes(line)) group.lines.push(line);
  }
}
