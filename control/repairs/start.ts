import { createHash } from "node:crypto";
import type { RepairKind } from "@/db/enums.ts";
import { modeOf } from "@/db/repair-settings.ts";
import type { JobChange, PlannedChange, RepairRow } from "@/db/schema/repairs.ts";
import { HOUR, MINUTE, withCount } from "@/health/words.ts";
import type { LoadedKind, Proposal, RepairContext } from "./kind.ts";
import { missingPermission } from "./permission.ts";
import { AUTOMATIC, isWaiting, withDerivedColumns } from "./state.ts";

/*
 * Pure decisions about which proposals are suggested, which start, and which changes are sent to the gateway now. A
 * proposal is what a kind of repair would do to one job now. It becomes a change once it is part of a repair.
 */

export type KindProposal = Proposal & { kind: RepairKind; groupKey: string; isAutomatic: boolean };

export interface StartInput {
  context: RepairContext;
  kinds: readonly LoadedKind[];
  proposals: readonly KindProposal[];
  /** Repairs of the proposed problems that are too old to be in the context. */
  olderRepairs: readonly RepairRow[];
  lastRerunAt: number | null;
  newId(): string;
}

export interface Plan {
  /** A repair of the context that is missing here was a suggestion that no longer applies. */
  repairs: RepairRow[];
  /** The pending changes, among those of `repairs`, whose actions are to be requested now. */
  toSend: JobChange[];
}

/** The plugin applies actions one at a time, and one that waits for two minutes expires. */
const MAX_IN_FLIGHT = 20;
const MAX_RUN_IDS = 20;
/**
 * A `problem` is the text that identifies one occurrence of a problem. It is indexed, and Postgres refuses an index
 * entry of over 2,712 bytes.
 */
const MAX_PROBLEM_LENGTH = 500;
/** A change that was cancelled this often within `CANCELLED_WINDOW_MS` is only suggested, for an operator to apply. */
const MAX_CANCELLED = 3;
const CANCELLED_WINDOW_MS = 6 * HOUR;
const GIVEN_UP_REASON = `It was started ${MAX_CANCELLED} times, and never carried out.`;

/** Returns what each kind would do now, without the proposals whose mode is `off`. */
export function proposeRepairs(kinds: readonly LoadedKind[], context: RepairContext): KindProposal[] {
  const jobs = new Map(context.jobs.map((job) => [job.id, job]));
  // A change that has started but has not been sent yet is sent only if it is still proposed. A kind may skip a job
  // that has a pending change, so such a change is shown to the kinds as only suggested.
  const repairs = context.repairs.map((repair) =>
    withDerivedColumns({
      ...repair,
      changes: repair.changes.map((change) => (isWaiting(change) ? { ...change, state: "suggested" } : change)),
    }),
  );
  return kinds.flatMap(({ definition, input }) =>
    definition.propose(input, { ...context, repairs }).flatMap((proposal) => {
      const { kind } = definition;
      const job = jobs.get(proposal.jobId);
      const mode = job ? modeOf(kind, context.settings, job.rules) : "off";
      if (mode === "off") return [];
      const problem = shortened(proposal.problem);
      const { jobId, groupKey = `${jobId} ${problem}`, isFollowUp = false } = proposal;
      return { ...proposal, kind, problem, groupKey, isAutomatic: mode === "act" || isFollowUp };
    }),
  );
}

const shortened = (problem: string): string =>
  problem.length <= MAX_PROBLEM_LENGTH ? problem : createHash("sha256").update(problem).digest("base64url");

export function planRepairs(input: StartInput): Plan {
  const { context, proposals, olderRepairs } = input;
  const { now } = context;
  const repairs = context.repairs
    .filter(({ state }) => state !== "suggested")
    .map((repair) => ({ ...repair, changes: repair.changes.map((change) => stillWanted(change, repair, input)) }));
  const tried = new Set(
    [...olderRepairs, ...repairs].flatMap(({ kind, changes }) =>
      changes.filter((change) => rulesOutRetry(change, now)).map((change) => attemptKey(kind, change)),
    ),
  );
  const cancelled = repairs.flatMap(({ kind, changes }) =>
    changes
      .filter(({ state, endedAt = 0 }) => state === "cancelled" && now - endedAt < CANCELLED_WINDOW_MS)
      .map((change) => attemptKey(kind, change)),
  );
  const suggestions: RepairRow[] = [];
  for (const proposal of proposals.filter((each) => !tried.has(attemptKey(each.kind, each)))) {
    const isSameGroup = ({ kind, groupKey }: RepairRow): boolean =>
      kind === proposal.kind && groupKey === proposal.groupKey;
    const lastHour = repairs.filter(
      ({ startedBy, startedAt, changes }) =>
        startedBy === AUTOMATIC && now - (startedAt ?? 0) < HOUR && changes.some(({ state }) => state !== "cancelled"),
    );
    const joinable = lastHour.findLast(
      (repair) => isSameGroup(repair) && repair.changes.every(({ jobId }) => jobId !== proposal.jobId),
    );
    const isCapped = !joinable && !proposal.isFollowUp && lastHour.length >= context.settings.maxPerHour;
    const isGivenUp = cancelled.filter((key) => key === attemptKey(proposal.kind, proposal)).length >= MAX_CANCELLED;
    const heldReason = proposal.heldReason ?? (isGivenUp ? GIVEN_UP_REASON : isCapped ? capReasonOf(context) : null);
    if (proposal.isAutomatic && heldReason === null && isPermitted(proposal.kind, context)) {
      const repair = joinable ?? { ...emptyRepair(proposal, input), startedAt: now, startedBy: AUTOMATIC };
      if (!joinable) repairs.push(repair);
      add(repair, proposal, "pending", input);
      continue;
    }
    let suggestion = suggestions.find(isSameGroup);
    if (suggestion === undefined) {
      const earlier = context.repairs.find((repair) => repair.state === "suggested" && isSameGroup(repair));
      suggestion = earlier ? { ...earlier, changes: [], runIds: [], heldReason: null } : emptyRepair(proposal, input);
      suggestions.push(suggestion);
    }
    if (proposal.isAutomatic) suggestion.heldReason ??= heldReason;
    add(suggestion, proposal, "suggested", input);
  }
  return { repairs: [...repairs, ...suggestions].map(withDerivedColumns), toSend: dueChanges(repairs, input) };
}

const attemptKey = (kind: RepairKind, { jobId, problem }: PlannedChange): string => `${kind} ${jobId} ${problem}`;

const isPermitted = (kind: RepairKind, { settings, gateway }: RepairContext): boolean =>
  !settings.stopped && missingPermission(kind, gateway.heartbeat) === undefined;

const capReasonOf = ({ settings }: RepairContext): string =>
  `The cap of ${withCount(settings.maxPerHour, "repair")} an hour has been reached.`;

/** A cancelled change did nothing, so it may be tried again after a pause. */
function rulesOutRetry({ state, actionId, endedAt = 0 }: JobChange, now: number): boolean {
  return state !== "cancelled" || now - endedAt < (actionId === undefined ? MINUTE / 2 : 5 * MINUTE);
}

function stillWanted(change: JobChange, repair: RepairRow, { context, proposals }: StartInput): JobChange {
  if (!isWaiting(change)) return change;
  const proposal = proposals.find((each) => attemptKey(each.kind, each) === attemptKey(repair.kind, change));
  const isWanted = proposal !== undefined && (proposal.isAutomatic || repair.startedBy !== AUTOMATIC);
  if (isWanted && isPermitted(repair.kind, context)) return change;
  const note = proposal ? "It is no longer allowed." : "It is no longer needed.";
  return { ...change, state: "cancelled", note, endedAt: context.now };
}

function emptyRepair({ kind, groupKey }: KindProposal, { context: { gateway, now }, newId }: StartInput): RepairRow {
  return withDerivedColumns({
    id: newId(),
    instanceId: gateway.id,
    kind,
    groupKey,
    changes: [],
    title: "",
    reason: "",
    heldReason: null,
    runIds: [],
    incidentIds: [],
    createdAt: now,
    updatedAt: now,
    startedAt: null,
    startedBy: null,
  });
}

function add(repair: RepairRow, proposal: KindProposal, state: JobChange["state"], input: StartInput): void {
  const { kind, jobId, problem, runId, before, after, data, reason, runIds = runId ? [runId] : [] } = proposal;
  if (repair.changes.length === 0) repair.reason = reason;
  repair.changes = [...repair.changes, { jobId, problem, runId, before, after, data, state }];
  repair.runIds = [...new Set([...repair.runIds, ...runIds])].slice(0, MAX_RUN_IDS);
  const name = input.context.jobs.find(({ id }) => id === jobId)?.name ?? jobId;
  const who = repair.changes.length === 1 ? name : withCount(repair.changes.length, "job");
  repair.title = input.kinds.find(({ definition }) => definition.kind === kind)?.definition.title(who, proposal) ?? "";
}

/** A job gets one change at a time, except that stopping a run never waits. Reruns are spaced out. */
function dueChanges(repairs: readonly RepairRow[], { context, lastRerunAt }: StartInput): JobChange[] {
  const all = repairs.flatMap(({ kind, changes }) => changes.map((change) => ({ kind, change })));
  const busyJobIds = new Set(
    all
      .filter(({ change }) => change.state === "undoing" || (change.state === "pending" && !isWaiting(change)))
      .map(({ change }) => change.jobId),
  );
  let mayRerun = context.now - (lastRerunAt ?? -Infinity) >= context.settings.rerunSpacingSeconds * 1000;
  const due: JobChange[] = [];
  for (const { kind, change } of all.filter((each) => isWaiting(each.change))) {
    const isBusy = busyJobIds.has(change.jobId) || busyJobIds.size >= MAX_IN_FLIGHT;
    if ((isBusy && kind !== "stop_run") || (kind === "rerun" && !mayRerun)) continue;
    if (kind === "rerun") mayRerun = false;
    busyJobIds.add(change.jobId);
    due.push(change);
  }
  return due;
}
