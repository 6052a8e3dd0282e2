import { gunzipSync } from "node:zlib";
import type { Database } from "@/db/client.ts";
import { isGzip } from "@/ingest/parsing/batch.ts";
import { MAX_CONCURRENT_STORES, withStorageLimit } from "../http/concurrency.ts";
import { QUERY_SECONDS, serverSettings } from "../services.ts";
import { TaskThread } from "./task-thread.ts";
import { type BatchInput, type InputOf, type ResultOf, TASKS } from "./tasks.ts";

/*
 * Keeps long work off the thread that serves requests. Yielding is not enough, because one call of `JSON.parse` or of
 * SQLite can take seconds on legal input.
 */

/**
 * The number of database connections of each thread. Imports and ATIF files have their own thread, so they never delay
 * live events.
 */
const CONNECTIONS = { batches: MAX_CONCURRENT_STORES, files: 2 };
/**
 * A batch up to this size is stored on the main thread, so that a server with little traffic starts no worker thread.
 */
const SMALL_BATCH_BYTES = 8 * 1024;

// Next.js bundles each route separately, so the threads are shared through `globalThis`.
const shared = globalThis as { tidewatchThreads?: Partial<Record<keyof typeof CONNECTIONS, TaskThread>> };

export function storeBatch(
  db: Database,
  name: "ingest" | "history",
  input: BatchInput,
): Promise<ResultOf<"ingest" | "history">> {
  return withStorageLimit<ResultOf<typeof name>>(() =>
    isSmall(input.body) ? TASKS[name](db, input) : thread("batches").run(name, input),
  );
}

export function runFileTask<Name extends "importFiles" | "trajectory">(
  name: Name,
  input: InputOf<Name>,
): Promise<ResultOf<Name>> {
  return thread("files").run(name, input);
}

function thread(name: keyof typeof CONNECTIONS): TaskThread {
  const { workerFile, databaseUrl } = serverSettings();
  const settings = { databaseUrl, connections: CONNECTIONS[name], querySeconds: QUERY_SECONDS };
  shared.tidewatchThreads ??= {};
  shared.tidewatchThreads[name] ??= new TaskThread(workerFile, settings);
  return shared.tidewatchThreads[name];
}

function isSmall(body: Uint8Array): boolean {
  if (body.length > SMALL_BATCH_BYTES) return false;
  try {
    if (isGzip(body)) gunzipSync(body, { maxOutputLength: SMALL_BATCH_BYTES });
    return true;
  } catch {
    return false;
  }
}
