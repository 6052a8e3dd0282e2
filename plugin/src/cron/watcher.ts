import { cronFinishedEventOf, cronStartedEventOf } from "@/contract/cron-records.ts";
import { countOf, type Fields, fieldsOf, nameOf } from "@/contract/fields.ts";
import type { Reporter } from "../reporter.ts";
import { Firings } from "./firings.ts";
import { Jobs } from "./jobs.ts";
import type { CronStoreFiles } from "./store-files.ts";

/** Tracks the scheduler through its hooks and job list if the gateway has them, and otherwise through its files. */
export class CronWatcher {
  readonly jobs: Jobs;
  readonly firings: Firings;
  readonly #reporter: Reporter;
  #getCron: (() => unknown) | undefined;
  #getCronWithEnqueue: (() => unknown) | undefined;
  #changeCount = 0;

  constructor(reporter: Reporter) {
    this.#reporter = reporter;
    this.jobs = new Jobs(reporter);
    this.firings = new Firings(this.jobs);
  }

  get hasScheduler(): boolean {
    return this.#getCron !== undefined;
  }

  /** Keeps only `getCron` from a hook's context, because the rest of the context holds the gateway's secrets. */
  captureScheduler({ getCron }: Fields): void {
    if (typeof getCron !== "function") return;
    this.#getCron = () => getCron();
    if (typeof fieldsOf(getCron()).enqueueRun === "function") this.#getCronWithEnqueue = this.#getCron;
  }

  /**
   * Returns OpenClaw's scheduler object. The one passed to a hook can start a run, so it is preferred to the one passed
   * to the plugin's background service, which cannot. Returns an empty object if the gateway provides neither.
   */
  scheduler(): Fields {
    return fieldsOf((this.#getCronWithEnqueue ?? this.#getCron)?.());
  }

  onChanged(event: Fields): void {
    const jobId = nameOf(event.jobId);
    if (jobId === undefined) return;
    this.#changeCount++;
    if (event.action === "removed") {
      this.jobs.recordRemoved(jobId);
      return;
    }
    if (event.job) this.jobs.recordPartial(jobId, fieldsOf(event.job), !this.hasScheduler);
    const job = { ...this.jobs.get(jobId), ...fieldsOf(event.job) };
    if (event.action === "finished") this.#finish(event, job);
    const start = event.action === "started" ? cronStartedEventOf(event, job) : undefined;
    if (start === undefined) return;
    this.firings.start(start);
    this.#reporter.emit(start);
  }

  async readScheduler(): Promise<void> {
    const scheduler = fieldsOf(this.#getCron?.());
    if (typeof scheduler.list !== "function") return;
    const changesBefore = this.#changeCount;
    const jobs: unknown = await scheduler.list({ includeDisabled: true });
    // The list is stale if a job changed while it was being read. That change has already triggered another read.
    if (!Array.isArray(jobs) || changesBefore !== this.#changeCount) return;
    this.jobs.recordList(jobs);
    this.firings.reconcile(jobs);
  }

  /** Runs are read even when the job list cannot be. */
  async readFiles(files: CronStoreFiles): Promise<void> {
    const runs = await files.newRuns();
    try {
      const jobs = await files.changedJobs();
      if (jobs) this.jobs.recordList(jobs);
    } finally {
      for (const run of runs) {
        const ts = countOf(run.ts) ?? Date.now();
        this.#finish(run, this.jobs.get(run.jobId), { id: `log:${String(run.jobId).slice(0, 400)}:${ts}`, ts });
      }
    }
  }

  #finish(record: Fields, job: Fields, idAndTime?: { id: string; ts: number }): void {
    const { redactor, config } = this.#reporter;
    const finish = cronFinishedEventOf(record, job, redactor, config.includeJobPrompts);
    if (finish === undefined) return;
    this.firings.finish(finish);
    this.#reporter.emit(finish, idAndTime);
  }
}
