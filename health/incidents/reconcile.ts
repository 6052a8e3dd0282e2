import type { Resolution } from "@/db/enums.ts";
import type { IncidentRow } from "@/db/schema/health.ts";
import { GROUP_WINDOW_MS, type GroupedFinding } from "../rules/grouping.ts";
import { DAY, HOUR, MINUTE } from "../words.ts";
import { nextStepFor } from "./next-steps.ts";

export interface ReconcileContext {
  now: number;
  instanceId: string;
  newId(): string;
  /** True if the incident's rule is muted or its jobs no longer run. A missing finding then does not mean recovery. */
  isNoLongerChecked(incident: IncidentRow): boolean;
  /** True if each of the incident's jobs has had three successful runs since the problem last occurred. */
  isStable(incident: IncidentRow): boolean;
  /** True if the latest run of each of the incident's jobs did not succeed. */
  isStillFailing(incident: IncidentRow): boolean;
}

export interface Update {
  incident: IncidentRow;
  /** The lines to add to the incident's history. */
  notes: string[];
}

/** A problem that returns within this time after recovery reopens the same incident, as flapping. */
export const FLAP_WINDOW_MS = 3 * HOUR;
/** The minimum time that a flapping incident stays open after its problem has cleared. */
const MIN_HOLD_MS = 30 * MINUTE;
/** Evidence that is older than this when it arrives opens an incident, but notifies nobody. */
export const MAX_NOTIFY_AGE_MS = DAY;
/** An incident is dated by its evidence, instead of by its detection, if the evidence is older than this. */
const MAX_DETECTION_DELAY_MS = HOUR;
export const MAX_INCIDENT_RUNS = 200;

/**
 * Compares the current findings with the known incidents, and returns the incidents to open, update or close. `known`
 * is oldest first. It holds the incidents with `isWatched` set (open, or resolved by hand while the problem persists),
 * those that recovered within the flap window, and those that ended without recovery ("lapsed") in the last day.
 */
export function reconcile(
  findings: readonly GroupedFinding[],
  known: readonly IncidentRow[],
  context: ReconcileContext,
): Update[] {
  const byKey = new Map(known.map((incident) => [incident.key, incident]));
  for (const incident of known) if (incident.isWatched) byKey.set(incident.key, incident);
  const found = findings.flatMap((finding) => {
    const update = applyFinding(finding, byKey.get(finding.key), context);
    return update ? [{ ...update, memberKeys: finding.memberKeys }] : [];
  });
  const foundKeys = new Set(findings.map(({ key }) => key));
  const open = found.filter(({ incident }) => incident.resolvedAt === null);
  const withoutFinding = known
    .filter(({ key, isWatched }) => isWatched && !foundKeys.has(key))
    .map((incident) => {
      const group = open.find(({ memberKeys }) => memberKeys?.includes(incident.key));
      // A stuck run that then times out has not recovered.
      const needsAttention = context.isStillFailing(incident);
      const followUp = open.find(({ incident: { rule, jobIds, runIds } }) => {
        // A search can match a run for any reason, so its incident neither continues another nor is continued by one.
        if (rule === "search" || incident.rule === "search") return false;
        return needsAttention
          ? incident.jobIds.some((id) => jobIds.includes(id))
          : incident.rule === "loop" && runIds.includes(incident.runIds[0] ?? "");
      });
      return closeOrHold(incident, (group ?? followUp)?.incident, context);
    });
  return [...found, ...withoutFinding];
}

function applyFinding(
  finding: GroupedFinding,
  last: IncidentRow | undefined,
  context: ReconcileContext,
): Update | undefined {
  const { now } = context;
  const shouldNotify =
    !finding.isSuppressed && !finding.isImported && now - (finding.occurredAt ?? now) < MAX_NOTIFY_AGE_MS;
  if (last?.isWatched && last.resolvedAt === null) return updateOpenIncident(finding, last, shouldNotify, now);
  // A re-enabled job still has its old failure, for which a notification was already sent.
  const isReenabled = last?.resolution === "lapsed" && finding.runIds.length > 0;
  if (last && (last.isWatched || isReenabled) && !hasNewEvidence(finding, last))
    return { incident: { ...last, isWatched: true }, notes: [] };
  if (finding.isSuppressed) return undefined;

  const known = last?.resolution === "lapsed" && !last.isWatched ? undefined : last;
  const openState = {
    // `signalledAt` is when the incident last needed a notification. Setting it makes the channels get an alert.
    signalledAt: shouldNotify ? now : null,
    severity: finding.severity,
    clearedAt: null,
    acknowledgedAt: null,
    acknowledgedBy: null,
    resolvedAt: null,
    resolution: null,
    mergedInto: null,
    isWatched: true,
  };
  if (known === undefined) {
    const { newId, instanceId } = context;
    const incident = {
      ...openState,
      ...descriptionOf(finding, [], now),
      id: newId(),
      instanceId,
      key: finding.key,
      failingStep: null,
      openedAt: openingTimeOf(finding, now),
      holdMs: null,
    };
    const why = finding.isImported ? "is from imported history" : "happened over a day ago";
    return {
      incident,
      notes: [`Opened: ${finding.title}.${shouldNotify ? "" : ` This ${why}, so nobody was notified.`}`],
    };
  }
  const isFlap = known.resolution === "recovered";
  const holdMs = isFlap ? Math.max(2 * (now - known.occurredAt), MIN_HOLD_MS) : known.holdMs;
  const note = `Reopened: ${finding.title}.${isFlap ? " It is flapping, and will stay open until it has been stable for a while." : ""}`;
  return {
    incident: {
      ...known,
      ...openState,
      ...descriptionOf(finding, known.runIds, now),
      holdMs: holdMs && Math.min(holdMs, 2 * FLAP_WINDOW_MS),
    },
    notes: [note],
  };
}

function openingTimeOf({ occurredAt, isImported }: GroupedFinding, now: number): number {
  const age = now - (occurredAt ?? now);
  return age > (isImported ? 0 : MAX_DETECTION_DELAY_MS) ? now - age : now;
}

function hasNewEvidence({ severity, occurredAt, runIds }: GroupedFinding, known: IncidentRow): boolean {
  if (severity === "critical" && known.severity === "warning") return true;
  if (occurredAt === undefined) return false;
  // The clock offset is re-measured constantly, so the timestamp of the same evidence shifts slightly.
  return runIds.length > 0 ? runIds.some((id) => !known.runIds.includes(id)) : occurredAt > known.occurredAt + MINUTE;
}

/** Updates an open incident. Its severity can only rise, so that a value near a threshold cannot page repeatedly. */
function updateOpenIncident(finding: GroupedFinding, known: IncidentRow, shouldNotify: boolean, now: number): Update {
  const incident = { ...known, ...descriptionOf(finding, known.runIds, known.occurredAt), clearedAt: null };
  // While a grouped incident's jobs recover one by one, it keeps the title it had when it covered the most jobs.
  const hasSameTurns = finding.turnsNames?.every((name) => known.detail?.includes(name)) ?? true;
  if (finding.memberKeys && hasSameTurns && finding.jobIds.every((id) => known.jobIds.includes(id)))
    Object.assign(incident, { title: known.title });
  const hasNewRun = finding.runIds[0] !== undefined && !known.runIds.includes(finding.runIds[0]);
  if (!hasNewRun && Math.abs(incident.occurredAt - known.occurredAt) < MINUTE) incident.occurredAt = known.occurredAt;
  if (incident.expiresAt !== null && Math.abs(incident.expiresAt - (known.expiresAt ?? 0)) < MINUTE)
    incident.expiresAt = known.expiresAt;
  const mayEscalate = !finding.isSuppressed && (!finding.isImported || known.signalledAt === null);
  const hasEscalated = finding.severity === "critical" && known.severity === "warning" && mayEscalate;
  const lastOccurredOrAcknowledgedAt = Math.min(known.occurredAt, known.acknowledgedAt ?? known.occurredAt);
  const hasSpread =
    incident.occurredAt - lastOccurredOrAcknowledgedAt > GROUP_WINDOW_MS &&
    finding.jobIds.some((id) => !known.jobIds.includes(id));
  // An acknowledgement does not cover a problem that returns after being clear for longer than `MIN_HOLD_MS`.
  const hasRecurred =
    known.acknowledgedAt !== null && !finding.isSuppressed && now - (known.clearedAt ?? now) > MIN_HOLD_MS;
  const notes = known.clearedAt === null ? [] : [`Went wrong again: ${finding.title}.`];
  const hasMatchedAgain = finding.rule === "search" && incident.occurredAt - known.occurredAt > GROUP_WINDOW_MS;
  if (hasEscalated) incident.severity = "critical";
  if (hasEscalated || hasSpread)
    notes.push(`${hasEscalated ? "Became critical" : "Spread to another job"}: ${finding.title}.`);
  else if (hasMatchedAgain) notes.push(`Matched again: ${finding.title}.`);
  else if (finding.cause !== known.cause && hasNewRun) notes.push(`The cause changed: ${finding.title}.`);
  if (shouldNotify && (hasEscalated || hasSpread || hasMatchedAgain || hasRecurred || known.signalledAt === null))
    Object.assign(incident, { signalledAt: now, acknowledgedAt: null, acknowledgedBy: null });
  return { incident, notes };
}

type Description = Pick<
  IncidentRow,
  | "rule"
  | "title"
  | "detail"
  | "cause"
  | "nextStep"
  | "jobIds"
  | "runIds"
  | "lastSuccessAt"
  | "occurredAt"
  | "expiresAt"
>;

function descriptionOf(
  finding: GroupedFinding,
  earlierRunIds: readonly string[],
  defaultOccurredAt: number,
): Description {
  const {
    rule,
    title,
    detail = null,
    cause = null,
    jobIds,
    lastSuccessAt = null,
    occurredAt = defaultOccurredAt,
    expiresAt = null,
  } = finding;
  const runIds = [...new Set([...finding.runIds, ...earlierRunIds])].slice(
    0,
    Math.max(MAX_INCIDENT_RUNS, finding.runIds.length),
  );
  return {
    rule,
    title,
    detail,
    cause,
    nextStep: finding.nextStep ?? nextStepFor(rule, cause, finding.workKind ?? "agent", finding.wasDelivered),
    jobIds,
    runIds,
    lastSuccessAt,
    occurredAt,
    expiresAt,
  };
}

/** Handles an incident that no longer has a finding: closes it, or keeps it open for a while if it is flapping. */
function closeOrHold(incident: IncidentRow, successor: IncidentRow | undefined, context: ReconcileContext): Update {
  const { now } = context;
  const close = (resolution: Resolution, note: string): Update => ({
    incident: { ...incident, resolvedAt: now, resolution, mergedInto: successor?.id ?? null, isWatched: false },
    notes: [note],
  });
  if (incident.resolvedAt !== null) return { incident: { ...incident, isWatched: false }, notes: [] };
  if (successor) return close("merged", `Merged into: ${successor.title}.`);
  if (context.isNoLongerChecked(incident))
    return close("lapsed", "Closed: its job is disabled or removed, or its rule is off.");
  if (incident.expiresAt !== null && now >= incident.expiresAt - MINUTE)
    return close("lapsed", "Closed: it has expired.");
  if (incident.holdMs === null || context.isStable(incident) || now - (incident.clearedAt ?? now) >= incident.holdMs)
    return close("recovered", "Recovered.");
  return {
    incident: { ...incident, clearedAt: incident.clearedAt ?? now },
    notes: incident.clearedAt === null ? ["The problem has cleared. Waiting to see whether it returns."] : [],
  };
}
