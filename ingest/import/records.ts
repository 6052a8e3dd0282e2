import { type Fields, fieldsOf } from "@/contract/fields.ts";
import type { Entry } from "./entry.ts";
import { IMPORT_LIMITS } from "./limits.ts";
import { isTranscriptLine } from "./transcripts/messages.ts";

/** The rows of `cron_jobs`. */
export class DatabaseJobs {
  readonly rows: Item[] = [];
  /** True if the database or its dump is damaged, so that a job may be missing. */
  isPartial: boolean;

  constructor(isPartial: boolean) {
    this.isPartial = isPartial;
  }
}

/**
 * A `store` (OpenClaw's `jobs.json`) or a `database` contains every job. A `listing`, such as the output of `openclaw
 * cron list`, may be a single page, or may omit disabled jobs.
 */
export type JobsRecord =
  | { kind: "store" | "database" | "listing"; jobs: readonly Item[]; isPartial?: boolean }
  | { kind: "states"; states: Fields };

export type HistoryRecord = { line?: number } & (
  | JobsRecord
  | { kind: "run" | "event" | "log"; fields: Fields }
  /** A line of a session's transcript or trajectory (OpenClaw's debugging record of the session). */
  | { kind: "session"; fields: Fields }
  | { kind: "problem"; reason: string }
);

type Item = { line: number; value: unknown };

/** Identifies the kind of a value from its fields, and unpacks a value that contains several records. */
export function* recordsOf(entry: Entry): Generator<HistoryRecord> {
  if ("problem" in entry) return yield { line: entry.line, kind: "problem", reason: entry.problem };
  const { line, value, itemLines } = entry;
  const withLineNumbers = (list: readonly unknown[]): Item[] =>
    list.map((item, index) => ({ value: item, line: (itemLines?.length === list.length && itemLines[index]) || line }));
  if (value instanceof DatabaseJobs) return yield* jobRecordsOf("database", value.rows, line, value.isPartial);
  const fields = fieldsOf(value);
  const { jobs, entries, events } = fields;
  const items = Array.isArray(value) ? value : (entries ?? events);

  if (fields.eventType !== undefined) yield { line, kind: "event", fields };
  else if (fields.event !== undefined) yield { line, kind: "log", fields };
  else if (isTranscriptLine(fields)) yield { line, kind: "session", fields };
  else if (Array.isArray(jobs))
    yield* jobRecordsOf("version" in fields ? "store" : "listing", withLineNumbers(jobs), line);
  else if (typeof jobs === "object" && "version" in fields) yield { line, kind: "states", states: fieldsOf(jobs) };
  else if (fieldsOf(fields.run).eventCount === 0) yield { line, kind: "problem", reason: "This run has no events." };
  else if (Array.isArray(items)) for (const item of withLineNumbers(items)) yield* recordsOf(item);
  else if (fields.schedule !== undefined) yield* jobRecordsOf("listing", [{ line, value }], line);
  else if (fields.action !== undefined || fields.runAtMs !== undefined) yield { line, kind: "run", fields };
  else yield { line, kind: "problem", reason: "It is not a job, run, event or log line in a supported format." };
}

/** A job is copied field by field several times, so one with very many fields would take seconds. */
function* jobRecordsOf(
  kind: "store" | "database" | "listing",
  items: readonly Item[],
  line: number,
  isPartial = false,
): Generator<HistoryRecord> {
  const { jobFields } = IMPORT_LIMITS;
  const tooWide = new Set(items.filter(({ value }) => Object.keys(fieldsOf(value)).length > jobFields));
  yield { line, kind, jobs: items.filter((item) => !tooWide.has(item)), isPartial: isPartial || tooWide.size > 0 };
  for (const item of tooWide)
    yield { line: item.line, kind: "problem", reason: `The job has over ${jobFields} fields.` };
}
