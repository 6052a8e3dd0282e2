import { setImmediate } from "node:timers/promises";
import { stringify } from "csv-stringify/sync";
import type { Database } from "@/db/client.ts";
import type { Page } from "@/db/queries/cursor.ts";
import { eventQuerySchema, listRunEvents } from "@/db/queries/events.ts";
import { type RunFilters, runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns, type Run } from "@/db/queries/runs.ts";
import { atifFileName } from "@/telemetry/atif-folder.ts";
import { runFileTask } from "../workers/threads.ts";
import { serialiseItems, withIsoTimes } from "./responses.ts";

const PAGE_SIZE = 1000;
/** A page is written in pieces of this many runs, and other requests are served between them. */
const RUNS_PER_PIECE = 100;

type Chunk = string | Uint8Array;

/** Add new columns at the end, because scripts may read columns by position. */
const CSV_COLUMNS: readonly (keyof Run)[] = [
  "id",
  "startedAt",
  "endedAt",
  "durationMs",
  "status",
  "cause",
  "flags",
  "jobName",
  "jobId",
  "instanceName",
  "instanceId",
  "kind",
  "agentId",
  "toolCount",
  "toolErrorCount",
  "blockCount",
  "eventCount",
  "provider",
  "model",
  "inputTokens",
  "outputTokens",
  "cacheReadTokens",
  "cacheWriteTokens",
  "costUsd",
  "delivery",
  "deliveryError",
  "error",
  "summary",
  "sessionKey",
  "parentRunId",
  "imported",
  "costSource",
  "handedOver",
];

/**
 * Matches text that a spreadsheet would treat as a formula, including full-width characters and leading spaces that it
 * trims.
 */
const FORMULA = /^[\t\r]|^\s*[=+\-@＝＋－＠]/;

export function downloadRuns(
  db: Database,
  filters: RunFilters,
  format: "csv" | "jsonl",
  now: number,
): Promise<Response> {
  const { sort, order } = filters;
  const pages = pagesOf((cursor) =>
    listRuns(db, { ...filters, limit: PAGE_SIZE, cursor: runQuerySchema.parse({ sort, order, cursor }).cursor }),
  );
  async function* chunks(): AsyncGenerator<Chunk> {
    let isFirst = true;
    for await (const runs of pages) {
      do {
        const apiRuns = runs.splice(0, RUNS_PER_PIECE).map(withIsoTimes);
        yield format === "csv" ? asCsv(apiRuns, isFirst) : apiRuns.map((run) => `${JSON.stringify(run)}\n`).join("");
        isFirst = false;
        await setImmediate();
      } while (runs.length > 0);
    }
  }
  const type = format === "csv" ? "text/csv" : "application/x-ndjson";
  return download(chunks(), type, `runs-${new Date(now).toISOString().slice(0, 10)}.${format}`);
}

/**
 * Downloads a run as a JSON document with one event per line. The ingest route and the importer both accept this
 * format.
 */
export function downloadRun(db: Database, run: Run): Promise<Response> {
  const pages = pagesOf((cursor) => listRunEvents(db, run, eventQuerySchema.parse({ cursor, limit: 500 })));
  async function* chunks(): AsyncGenerator<Chunk> {
    let prefix = `{"run":${JSON.stringify(withIsoTimes(run))},"events":[\n`;
    for await (const events of pages) {
      yield prefix;
      yield* await serialiseItems(events, ",\n");
      prefix = ",\n";
    }
    yield "\n]}\n";
  }
  return download(chunks(), "application/json", `run-${run.id}.json`);
}

/** Downloads a run in ATIF (Agent Trajectory Interchange Format), a JSON format for the steps that an agent took. */
export function downloadTrajectory(run: Run): Promise<Response> {
  async function* chunks(): AsyncGenerator<Chunk> {
    yield await runFileTask("trajectory", run);
  }
  return download(chunks(), "application/json", atifFileName(run.id));
}

const bytesOf = (chunk: Chunk): Uint8Array => (typeof chunk === "string" ? Buffer.from(chunk) : chunk);

/** Excel needs the byte-order mark to read UTF-8. */
function asCsv(runs: object[], isFirst: boolean): string {
  return stringify(runs, {
    columns: CSV_COLUMNS,
    header: isFirst,
    bom: isFirst,
    record_delimiter: "windows",
    quoted_match: /[;\t\r\n]/,
    cast: {
      string: (text) => (FORMULA.test(text) ? `'${text}` : text),
      boolean: String,
      object: (flags) => Object.values(flags).join(" "),
    },
  });
}

/** No database connection is held between pages, so a slow client cannot tie one up. */
async function* pagesOf<T>(read: (cursor: string | undefined) => Promise<Page<T>>): AsyncGenerator<T[]> {
  let cursor: string | undefined;
  do {
    const { items, nextCursor } = await read(cursor);
    yield items;
    cursor = nextCursor ?? undefined;
  } while (cursor !== undefined);
}

/**
 * A failure before the first chunk produces a normal error response. A later failure aborts the connection, so that a
 * partial download cannot be mistaken for a complete one.
 */
async function download(chunks: AsyncGenerator<Chunk>, type: string, name: string): Promise<Response> {
  const first = await chunks.next();
  const stream = new ReadableStream<Uint8Array>({
    start: (controller) => controller.enqueue(bytesOf(first.value ?? "")),
    async pull(controller) {
      const next = await chunks.next();
      if (next.done) controller.close();
      else controller.enqueue(bytesOf(next.value));
    },
  });
  return new Response(stream, {
    headers: {
      "content-type": `${type}; charset=utf-8`,
      "content-disposition": `attachment; filename="tidewatch-${name}"`,
      "cache-control": "no-store",
    },
  });
}
