import { parentPort, workerData } from "node:worker_threads";
import { closeDatabase, type Database, openDatabase } from "@/db/client.ts";
import { type RecordedSpan, recordTrace } from "@/db/traced.ts";
import { failureOf, type TaskRequest, type TaskResponse, type WorkerSettings } from "./messages.ts";
import { TASKS } from "./tasks.ts";

/* The entry point of a worker thread. It is built next to the `tidewatch` command. */

const { databaseUrl, connections, querySeconds }: WorkerSettings = workerData;
const db = openDatabase(databaseUrl, connections, querySeconds);

async function respondTo({ id, name, input, isTraced }: TaskRequest): Promise<TaskResponse> {
  const task = TASKS[name] as (db: Database, input: unknown) => Promise<unknown>;
  let span: RecordedSpan | undefined;
  const run = (): Promise<unknown> => task(db, input);
  try {
    const result = await (isTraced
      ? recordTrace(`Worker task: ${name}`, run, (root) => {
          span = root;
        })
      : run());
    return { id, span, result };
  } catch (error) {
    return { id, span, failure: failureOf(error) };
  }
}

/** Bytes are moved instead of copied, because copying a large download would stall the main thread. */
function send(response: TaskResponse): void {
  const buffer = "result" in response && response.result instanceof Uint8Array ? response.result.buffer : undefined;
  parentPort?.postMessage(response, buffer instanceof ArrayBuffer ? [buffer] : []);
}

parentPort?.on("message", async (request: TaskRequest | "stop") => {
  if (request !== "stop") return send(await respondTo(request));
  await closeDatabase(db).catch(() => undefined);
  // In a worker, this ends only the thread.
  process.exit();
});
