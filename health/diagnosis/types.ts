import type { Cause, Rule } from "@/db/enums.ts";

/** docs/guides/diagnosis.md defines each state, problem and kind of change. */
export const DIAGNOSIS_STATES = ["failing", "recovered", "healthy", "no_runs"] as const;
export const OUTCOME_PROBLEMS = ["failed", "missed", "skipped", "undelivered", "suspect"] as const;
/**
 * `spike` is a run that used far more tool calls, tokens or money than usual. A job can have the problems that follow
 * `OUTCOME_PROBLEMS` here and still work, so they count only if an incident reports them.
 */
export const PROBLEMS = [...OUTCOME_PROBLEMS, "stuck", "loop", "blocked", "slow", "spike"] as const;
export const CHANGE_KINDS = [
  "repair",
  "prompt",
  "model",
  "timeout",
  "delivery",
  "schedule",
  "setting",
  "gateway_version",
  "gateway_restart",
  "model_used",
  "block",
  "step",
] as const;

export type Problem = (typeof PROBLEMS)[number];
export type ChangeKind = (typeof CHANGE_KINDS)[number];

/** The other rules are not about a streak of bad runs. */
export const PROBLEMS_BY_RULE: Readonly<Partial<Record<Rule, Problem>>> = {
  failed: "failed",
  disabled: "failed",
  missed: "missed",
  never_ran: "missed",
  skipping: "skipped",
  delivery: "undelivered",
  suspect: "suspect",
  assertion: "suspect",
  stuck: "stuck",
  loop: "loop",
  new_block: "blocked",
  slow: "slow",
  spike: "spike",
};

/** A statement in plain text, with the path of the dashboard page that shows its evidence. */
export interface Claim {
  text: string;
  href: string;
}

export type DatedClaim = Claim & { at: number | null };

export interface Change extends Claim {
  kind: ChangeKind;
  /** Null for a difference between the two runs themselves. */
  at: number | null;
  before: string | null;
  after: string | null;
}

/** A streak of bad runs. Its `text` says what went wrong, and links to the latest of them. */
export interface Failure extends Claim {
  problem: Problem;
  cause: Cause | null;
  error: string | null;
  runs: number;
  since: number;
  firstBadRunId: string;
  latestBadRunId: string;
  lastGoodRunId: string | null;
  lastGoodAt: number | null;
}

export interface Diagnosis {
  job: { id: string; name: string; instanceId: string; instanceName: string; status: "enabled" | "paused" | "removed" };
  state: (typeof DIAGNOSIS_STATES)[number];
  /** The whole answer as plain text. It quotes prompts and errors, which agents and users wrote. */
  summary: string;
  /** The current streak of bad runs, or the last one if the job has recovered. */
  failure: Failure | null;
  /** The likeliest explanation. It also says when nothing changed, or when changes cannot be known. */
  conclusion: Claim | null;
  /** What changed between the last good run and the first bad one, likeliest cause first. */
  changes: Change[];
  /** The edits of a job that is still failing, since its first bad run. */
  laterChanges: Change[];
  /** The other jobs that had the same failure at the same time. */
  others: (Claim & { jobs: { id: string; name: string; runId: string }[] }) | null;
  /** Whether the failure has happened before, and what ended it. */
  previous: DatedClaim | null;
  /** What ended the streak, if the job has recovered. */
  recovery: DatedClaim | null;
  /** The open incidents of the job, and the one of its gateway if that is silent. */
  incidents: Claim[];
  nextStep: string | null;
}
