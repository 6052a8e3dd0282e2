import type { Rule } from "@/db/enums.ts";
import type { JobChange } from "@/db/schema/repairs.ts";
import type { Pair } from "../comparison/align.ts";
import type { PastRun } from "../history/past-run.ts";
import type { Diagnosis, Problem } from "./types.ts";

/* What a diagnosis is made from. All times use the gateway's clock. */

export type JobRun = PastRun & { model: string | null };

/** Consecutive runs with one problem, and the good runs on either side of them. */
export interface Episode {
  problem: Problem;
  count: number;
  first: JobRun;
  latest: JobRun;
  goodBefore: JobRun | undefined;
  goodAfter: JobRun | undefined;
}

/** A job's definition as it was reported at one time. `payloadDigest` is a hash of its payload. */
export interface Version {
  seenAt: number;
  payloadDigest: string | null;
  definition: Record<string, unknown>;
}

export interface Boot {
  startedAt: number;
  openclawVersion: string | null;
}

/** The records of what changed around a job. Each list is oldest first. */
export interface ChangeLog {
  job: Diagnosis["job"];
  isExternal: boolean;
  /** False for a command, a script or an external job, whose errors are its own and never a model provider's. */
  callsModel: boolean;
  /** True if the plugin learns of edits by polling the scheduler's files, and not from a hook. */
  pollsJobs: boolean;
  versions: Version[];
  boots: Boot[];
  /** `judgedByRunId` is the run whose outcome decided whether the repair helped. */
  repairs: (Pick<JobChange, "appliedAt" | "judgedByRunId"> & { title: string; undoneAt?: number })[];
}

export interface Evidence extends ChangeLog {
  definition: Record<string, unknown> | null;
  /** The scheduler's own record of the last error, which it may have for a job with no stored run. */
  lastError: string | undefined;
  hasRuns: boolean;
  lastSuccess?: JobRun;
  episode?: Episode;
  /** The latest earlier episode with the same failure. */
  earlier?: Episode;
  /** True if the job has older runs than those that were searched for an episode. */
  isSearchCut: boolean;
  /** The calls of the first bad run, aligned with those of the last good run. */
  pairs: Pair[];
  /** Other jobs' runs with the episode's problem, at about its time. Newest first. */
  nearby: (JobRun & { jobId: string; jobName: string })[];
  incidents: { id: string; rule: Rule; title: string; nextStep: string }[];
}
