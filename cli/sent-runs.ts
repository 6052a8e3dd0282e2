import { fieldsOf, textOf } from "@/contract/fields.ts";
import { JOBS_LISTED } from "@/db/queries/instance-summary.ts";
import { scopeAround } from "@/db/queries/run-span.ts";
import { jobIdOf } from "@/ingest/ids.ts";

interface SentJob {
  name: string;
  /** Whether each run failed, by its start time. A run that is in several files therefore counts once. */
  outcomes: Map<number, boolean>;
}

/** The counts for the summary that is printed after an import. */
export interface SentFindings {
  from: number;
  to: number;
  runs: number;
  failedRuns: number;
  failing: { id: string; name: string; runs: number; failedRuns: number }[];
}

/** Counts the scheduler's runs in the events that an import sends, for a key that may not read them back. */
export class SentRuns {
  readonly #jobs = new Map<string, SentJob>();
  #first = Infinity;
  #last = 0;

  /** `lines` has one event on each line. */
  add(lines: string, now: number): void {
    for (const line of lines.split("\n")) {
      if (!line.includes('"cron_finished"') && !line.includes('"job_changed"')) continue;
      const { eventType, jobId, jobName, definition, runAtMs, status } = fieldsOf(JSON.parse(line));
      if (typeof jobId !== "string") continue;
      const job = this.#jobs.get(jobId) ?? { name: textOf(jobName) ?? jobId, outcomes: new Map() };
      this.#jobs.set(jobId, job);
      job.name = textOf(fieldsOf(definition).name) ?? job.name;
      if (eventType !== "cron_finished" || typeof runAtMs !== "number" || runAtMs > now) continue;
      job.outcomes.set(runAtMs, status === "error" || job.outcomes.get(runAtMs) === true);
      this.#first = Math.min(this.#first, runAtMs);
      this.#last = Math.max(this.#last, runAtMs);
    }
  }

  findings(instanceId: string): SentFindings | undefined {
    if (this.#first > this.#last) return undefined;
    const jobs = [...this.#jobs].map(([sourceId, { name, outcomes }]) => ({
      id: jobIdOf(instanceId, sourceId),
      name,
      runs: outcomes.size,
      failedRuns: [...outcomes.values()].filter(Boolean).length,
    }));
    return {
      ...scopeAround(this.#first, this.#last),
      runs: jobs.reduce((sum, { runs }) => sum + runs, 0),
      failedRuns: jobs.reduce((sum, { failedRuns }) => sum + failedRuns, 0),
      failing: jobs
        .filter(({ failedRuns }) => failedRuns > 0)
        .sort((a, b) => b.failedRuns - a.failedRuns || a.runs - b.runs)
        .slice(0, JOBS_LISTED),
    };
  }
}
