import type { ActionRow } from "@/db/schema/maintenance.ts";
import type { JobChange, RepairRow, UndoCause } from "@/db/schema/repairs.ts";
import type { MonitoredJob } from "@/health/monitored.ts";
import { MINUTE } from "@/health/words.ts";
import type { AppliedChange, LaterRun, LoadedKind, RepairContext } from "./kind.ts";
import { configuredModel } from "./model-choice.ts";
import { missingPermission } from "./permission.ts";
import { canBeUndone } from "./state.ts";

/*
 * Pure decisions about repairs that have started: what the gateway did, whether it helped, and when to undo it. A
 * change is one job's part of a repair. It is judged once it is known whether it helped, and `superseded` if someone or
 * something else has since edited or removed the job.
 */

export type SentAction = Pick<ActionRow, "state" | "takenAt" | "error" | "reason">;

export interface FollowInput {
  context: RepairContext;
  /** Empty while the gateway's events lag. Only the results of actions are then recorded. */
  kinds: readonly LoadedKind[];
  actions: ReadonlyMap<string, SentAction>;
  /** The runs since each unjudged change, by the id of the change's action. */
  laterRuns: ReadonlyMap<string, readonly LaterRun[]>;
}

/** The wait doubles after each attempt, so the last one is made nearly two days after the first. */
const MAX_UNDO_ATTEMPTS = 10;
const UNDO_RETRY_MS = 5 * MINUTE;
/** The plugin reports an edited job within this time of taking the action. */
const REPORT_MS = 5000;
const EDITED_NOTE = "Someone edited the job afterwards, so Tidewatch leaves it as it is.";

/** Returns the repairs with their changes brought up to date. */
export function followRepairs(input: FollowInput): RepairRow[] {
  const jobs = new Map(input.context.jobs.map((job) => [job.id, job]));
  const withChanges = (repair: RepairRow, next: (change: JobChange) => JobChange): RepairRow => ({
    ...repair,
    changes: repair.changes.map(next),
  });
  const repairs = input.context.repairs.map((repair) =>
    withChanges(repair, (change) => withActionResult(change, jobs.get(change.jobId), input)),
  );
  const current = { ...input, context: { ...input.context, repairs } };
  return repairs.map((repair) => {
    const kind = input.kinds.find(({ definition }) => definition.kind === repair.kind);
    return withChanges(repair, (change) =>
      kind && change.state === "applied" ? withJudgementAndUndo(change, jobs.get(change.jobId), kind, current) : change,
    );
  });
}

export function withUndo(change: JobChange, cause: UndoCause, now: number): JobChange {
  return { ...change, state: "undoing", undo: { cause, at: now, attempts: (change.undo?.attempts ?? 0) + 1 } };
}

function withActionResult(change: JobChange, job: MonitoredJob | undefined, input: FollowInput): JobChange {
  const { now, gateway } = input.context;
  const action = input.actions.get((change.state === "undoing" ? change.undo?.actionId : change.actionId) ?? "");
  if (action === undefined || action.state === "pending" || action.state === "taken") return change;
  // A run that starts between the action being taken and the edit being stored still has the old settings.
  const takenAt = action.takenAt ?? now;
  const editedAt = change.before && job?.definedAt ? job.definedAt + gateway.offsetMs : takenAt;
  const doneAt = Math.max(takenAt, Math.min(editedAt, takenAt + REPORT_MS));
  const problem =
    action.error ?? (action.state === "expired" ? "The gateway did not fetch it." : "The gateway did not confirm it.");

  if (change.state === "undoing") {
    if (action.state === "done") return { ...change, state: "undone", endedAt: doneAt };
    if (action.reason === "changed") return { ...change, state: "superseded", note: EDITED_NOTE, endedAt: now };
    return { ...change, state: "applied", note: `It could not be undone: ${problem}` };
  }
  const isConfirmedLate = change.state === "failed" && change.appliedAt === undefined && action.state === "done";
  if (change.state !== "pending" && !isConfirmedLate) return change;
  if (action.state === "done")
    return { ...change, state: "applied", appliedAt: doneAt, note: undefined, endedAt: undefined };
  if (action.reason === "changed") return { ...change, state: "superseded", note: EDITED_NOTE, endedAt: now };
  const isUnneeded = action.state === "expired" || action.reason === "not_running";
  return { ...change, state: isUnneeded ? "cancelled" : "failed", note: problem, endedAt: now };
}

function withJudgementAndUndo(
  stored: JobChange,
  job: MonitoredJob | undefined,
  { definition, input }: LoadedKind,
  { context, laterRuns }: FollowInput,
): JobChange {
  const { now, settings, gateway } = context;
  if (job === undefined)
    return canBeUndone(stored)
      ? { ...stored, state: "superseded", note: "The job was removed.", endedAt: now }
      : stored;
  let change = { ...stored, appliedAt: stored.appliedAt ?? now };
  const applied = (): AppliedChange => ({
    change,
    job,
    laterRuns: (change.helped === undefined && laterRuns.get(change.actionId ?? "")) || [],
  });
  const judgement = change.helped === undefined ? definition.judge(applied(), input, context) : undefined;
  const { helped, note, runId: judgedByRunId } = judgement ?? change;
  const judged = judgement ? { ...change, helped, note, judgedByRunId } : change;
  if (!canBeUndone(change)) return helped === false ? { ...judged, state: "failed", endedAt: now } : judged;

  if (isCoveredByLaterRepair(change, context)) return change;
  // A run after someone else's edit says nothing about the repair. The gateway's own disabling is not such an edit.
  if (!(definition.isIntact?.(applied(), input) ?? hasFields(job, change))) {
    if (change.undo && isRestored(job, change)) return { ...change, state: "undone", note: undefined, endedAt: now };
    if (change.after?.enabled && job.state?.autoDisabled)
      return helped === false
        ? { ...judged, state: "failed", endedAt: now }
        : { ...judged, state: "superseded", note: "The gateway disabled the job again.", endedAt: now };
    return { ...change, state: "superseded", note: EDITED_NOTE, endedAt: now };
  }
  change = judged;
  const { undo } = change;
  const mustWait =
    undo !== undefined &&
    (undo.attempts >= MAX_UNDO_ATTEMPTS || now - undo.at < UNDO_RETRY_MS * 2 ** (undo.attempts - 1));
  if (settings.stopped || mustWait || missingPermission(definition.kind, gateway.heartbeat)) return change;
  if (change.helped === false) return withUndo(change, "did_not_help", now);
  const reversion = definition.revert?.(applied(), input, context);
  return reversion ? withUndo({ ...change, note: reversion.note }, reversion.cause, now) : change;
}

function hasFields(job: MonitoredJob, { after = {} }: Pick<JobChange, "after">): boolean {
  return (
    (after.enabled ?? job.enabled) === job.enabled &&
    (after.model === undefined || after.model?.toLowerCase() === configuredModel(job)?.toLowerCase())
  );
}

/** An undo that was never confirmed may still have been carried out. */
function isRestored(job: MonitoredJob, { before }: JobChange): boolean {
  return before?.delivery === undefined && hasFields(job, { after: before });
}

/** While a later repair has edited the same field, the earlier edit is neither compared with the job nor reverted. */
export function isCoveredByLaterRepair(change: JobChange, { repairs }: Pick<RepairContext, "repairs">): boolean {
  return repairs.some(({ changes }) =>
    changes.some(
      ({ jobId, state, actionId, appliedAt = Infinity, after = {} }) =>
        jobId === change.jobId &&
        actionId !== undefined &&
        actionId !== change.actionId &&
        (state === "pending" || state === "applied" || state === "undoing") &&
        appliedAt > (change.appliedAt ?? 0) &&
        Object.keys(after).some((field) => field in (change.after ?? {})),
    ),
  );
}
