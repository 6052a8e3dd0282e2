import { getHeapStatistics } from "node:v8";
import { Worker } from "node:worker_threads";
import { adoptSpan, isRecording } from "@/db/traced.ts";
import { errorOf, type TaskRequest, type TaskResponse, type WorkerSettings } from "./messages.ts";
import type { InputOf, ResultOf, TaskName } from "./tasks.ts";

const IDLE_MS = 60_000;
/** V8 collects garbage sooner under a limit below 2 GiB. */
const MAX_HEAP_MIB = 1536;
/** With twice V8's default, most of a batch's objects are garbage before a collection has to copy them. */
const YOUNG_HEAP_MIB = 96;

interface Started {
  worker: Worker;
  pending: Map<number, (response: TaskResponse | Error) => void>;
}

/**
 * Runs tasks concurrently in one worker thread. The thread starts with the first task, and stops when it is idle so that
 * its memory is released. If it crashes, its tasks fail and the next task starts another.
 */
export class TaskThread {
  readonly #file: string;
  readonly #settings: WorkerSettings;
  #started: Started | undefined;
  #idleTimer: NodeJS.Timeout | undefined;
  #lastId = 0;

  constructor(file: string, settings: WorkerSettings) {
    this.#file = file;
    this.#settings = settings;
  }

  async run<Name extends TaskName>(name: Name, input: InputOf<Name>): Promise<ResultOf<Name>> {
    clearTimeout(this.#idleTimer);
    this.#started ??= this.#start();
    const started = this.#started;
    const request: TaskRequest = { id: ++this.#lastId, name, input, isTraced: isRecording() };
    started.worker.postMessage(request);
    const response = await new Promise<TaskResponse | Error>((resolve) => started.pending.set(request.id, resolve));
    started.pending.delete(request.id);
    if (started === this.#started && started.pending.size === 0)
      this.#idleTimer = setTimeout(() => this.stop(), IDLE_MS).unref();
    if (response instanceof Error) throw response;
    if (response.span) adoptSpan(response.span);
    if ("failure" in response) throw errorOf(response.failure);
    return response.result as ResultOf<Name>;
  }

  stop(): void {
    this.#started?.worker.postMessage("stop");
    this.#started = undefined;
  }

  #start(): Started {
    const maxOldGenerationSizeMb = Math.min(MAX_HEAP_MIB, getHeapStatistics().heap_size_limit / 2 ** 20);
    const resourceLimits = { maxOldGenerationSizeMb, maxYoungGenerationSizeMb: YOUNG_HEAP_MIB };
    const options = { workerData: this.#settings, resourceLimits };
    const worker = new Worker(/* turbopackIgnore: true */ this.#file, options);
    const started: Started = { worker, pending: new Map() };
    const fail = (error: Error): void => {
      if (started === this.#started) this.#started = undefined;
      for (const resolve of started.pending.values()) resolve(error);
    };
    worker.on("message", (response: TaskResponse) => started.pending.get(response.id)?.(response));
    worker.on("error", fail);
    worker.on("exit", () => fail(new Error("A worker thread stopped before its task was done.")));
    return started;
  }
}
