import type { RepairState } from "@/db/enums.ts";
import type { JobChange, RepairRow } from "@/db/schema/repairs.ts";
import { truncate, withCount } from "@/health/words.ts";

/* Derives a repair's state and summary from its changes. A change is one job's part of a repair. */

/** A repair has the first of these states that one of its jobs has. */
const PRECEDENCE: readonly RepairState[] = [
  "suggested",
  "pending",
  "applied",
  "undoing",
  "undone",
  "failed",
  "superseded",
  "dismissed",
  "cancelled",
];

/** The author of whatever no operator asked for. */
export const AUTOMATIC = "Tidewatch";

/** Whether the change has started, but has not been sent to the gateway yet. */
export const isWaiting = ({ state, actionId }: JobChange): boolean => state === "pending" && actionId === undefined;

export const canBeUndone = ({ state, before }: JobChange): boolean => state === "applied" && before !== undefined;

export function hasHelped(changes: readonly JobChange[]): boolean | null {
  const judged = changes.filter(({ helped }) => helped !== undefined);
  return judged.length === 0 ? null : judged.every(({ helped }) => helped);
}

function outcomeOf({ state, helped, undo }: JobChange): string {
  if (state === "applied" && helped !== undefined) return helped ? "done, and it helped" : "done, but it did not help";
  if (state === "failed" && helped === false) return "done, but it did not help";
  if (state === "undone" && undo?.cause === "did_not_help") return "did not help, and was undone";
  if (state === "undoing" && undo?.cause === "did_not_help") return "did not help, and is being undone";
  if (state === "undone" && undo?.cause !== "requested") return "done, and later changed back";
  return {
    suggested: "suggested",
    pending: "in progress",
    applied: "done",
    undoing: "being undone",
    undone: "undone",
    failed: "could not be done",
    superseded: "ended by a later edit of the job",
    cancelled: "cancelled",
    dismissed: "dismissed",
  }[state];
}

function summaryOf({ title, changes }: Pick<RepairRow, "title" | "changes">): string {
  const counts = new Map<string, number>();
  for (const outcome of changes.map(outcomeOf)) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  const outcomes = [...counts].map(([text, count]) =>
    counts.size > 1 ? `${text} (${withCount(count, "job")})` : text,
  );
  const failure = changes.find(({ state, helped }) => helped === false || state === "failed");
  // A trial moves one job back to its original model as a test. Its note is outdated once the other jobs have been
  // moved back too.
  const usual = changes.find(({ undo }) => undo?.cause !== "trial") ?? changes[0];
  const note = (failure ?? (counts.size === 1 ? usual : undefined))?.note;
  return `${title}: ${outcomes.join("; ")}.${note === undefined ? "" : ` ${truncate(note, 300)}`}`;
}

/**
 * Whether the repair must be loaded for later decisions, whatever its age. That holds for an edit of a job, so that it
 * can be reverted, and so that a person's later edit (`superseded`) is remembered.
 */
function isWatched({ state, before }: JobChange): boolean {
  if (state === "applied") return before !== undefined;
  return state === "suggested" || state === "pending" || state === "undoing" || state === "superseded";
}

type Derived = "state" | "jobIds" | "problems" | "summary" | "isWatched";

/** Fills in the columns that follow from a repair's changes. */
export function withDerivedColumns(repair: Omit<RepairRow, Derived>): RepairRow {
  const { changes } = repair;
  return {
    ...repair,
    state: PRECEDENCE.find((state) => changes.some((change) => change.state === state)) ?? "cancelled",
    jobIds: changes.map(({ jobId }) => jobId),
    problems: [...new Set(changes.map(({ problem }) => problem))],
    summary: summaryOf(repair),
    isWatched: changes.some(isWatched),
  };
}
