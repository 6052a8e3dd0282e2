import { mkdir } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "@/db/client.ts";
import { type AtifFolder, writeQueuedTrajectories } from "@/telemetry/atif-folder.ts";
import { runFileTask } from "../workers/threads.ts";
import { errorLogger, repeat } from "./repeat.ts";

const STOP_TIMEOUT_MS = 3000;

/** Starts the loop that writes settled runs' ATIF files, and returns the function that stops it. */
export function startAtifFolder(db: Database, directory: string): () => Promise<void> {
  const taskName = `Writing ATIF files to ${directory}`;
  const folder: AtifFolder = { directory, render: (run) => runFileTask("trajectory", run) };
  // The folder is created only at the start. If it disappears later, its disk may have been unmounted.
  const creation = mkdir(directory, { recursive: true, mode: 0o750 }).catch(errorLogger(taskName));
  let isStopped = false;
  const writing = repeat(taskName, { everyMs: 1000 }, async () => {
    await creation;
    while (!isStopped && (await writeQueuedTrajectories(db, folder, Date.now)));
  });
  return async () => {
    isStopped = true;
    // A write to a network disk can hang. Its run stays in the queue.
    await Promise.race([writing.stop(), sleep(STOP_TIMEOUT_MS, undefined, { ref: false })]);
  };
}
