import type { Pair } from "../comparison/align.ts";
import { endOf } from "../history/past-run.ts";
import { PROVIDER_CAUSES, roughDuration } from "../words.ts";
import { editsBetween } from "./edits.ts";
import type { ChangeLog, JobRun, Version } from "./evidence.ts";
import { wordsOf } from "./same-failure.ts";
import { oneLine, quote } from "./text.ts";
import type { Change, ChangeKind } from "./types.ts";

/** The plugin reads a job again after an edit, so the edit can be reported just after the run that it preceded. */
const REPORT_LAG_MS = 3000;

export const comparisonLink = (from: JobRun, to: JobRun): string => `/runs/${to.id}/compare?with=${from.id}`;

/** Returns the time by which an edit that affected the run has been reported. */
function editsReportedBy({ pollsJobs }: ChangeLog, run: JobRun): number {
  const latest = run.startedAt + REPORT_LAG_MS;
  return pollsJobs ? latest : Math.min(latest, Math.max(endOf(run), run.startedAt));
}

/** Whether the job's definition at the time of the run is on record. Imported history has none. */
export const isDefinitionKnown = ({ versions }: ChangeLog, run: JobRun): boolean =>
  versions[0] !== undefined && versions[0].seenAt <= run.startedAt + REPORT_LAG_MS;

/** Returns the version that was current at `from`, or else the first one, and those that followed up to `to`. */
function versionsBetween({ versions }: ChangeLog, from: number, to: number): Version[] {
  const start = versions.findLastIndex(({ seenAt }) => seenAt <= from);
  return versions.slice(Math.max(start, 0)).filter(({ seenAt }) => seenAt <= to);
}

/**
 * Returns what changed in the job, on its gateway and in the model that it used, between two of its runs. Set
 * `isFromBad` if `from` is a bad run. An edit that was reported just as that run began is then taken to have caused it,
 * and is not listed as a change after it.
 */
export function changesBetween(log: ChangeLog, from: JobRun, to: JobRun, isFromBad = false): Change[] {
  const start = isFromBad ? editsReportedBy(log, from) : from.startedAt;
  const edits = editsBetween(versionsBetween(log, start, editsReportedBy(log, to))).map((edit) => ({
    ...edit,
    href: (edit.at ?? 0) <= to.startedAt ? comparisonLink(from, to) : `/jobs/${log.job.id}`,
  }));
  return [
    ...repairsBetween(log, from, to),
    ...edits,
    ...gatewayChangesBetween(log, from, to),
    ...(edits.some(({ kind }) => kind === "model") ? [] : modelUsed(from, to)),
  ];
}

export function editsSince(log: ChangeLog, run: JobRun): Change[] {
  const edits = editsBetween(versionsBetween(log, editsReportedBy(log, run), Number.POSITIVE_INFINITY));
  return edits.map((edit) => ({ ...edit, href: `/jobs/${log.job.id}` }));
}

function repairsBetween(log: ChangeLog, from: JobRun, to: JobRun): Change[] {
  const { repairs, job } = log;
  const isBetween = (at: number | undefined): boolean =>
    at !== undefined && at > from.startedAt && at <= editsReportedBy(log, to);
  return repairs.flatMap(({ title, appliedAt, undoneAt, judgedByRunId }): Change[] => {
    const wasApplied = isBetween(appliedAt) || judgedByRunId === to.id;
    if (wasApplied === isBetween(undoneAt)) return [];
    const text = `Tidewatch ${wasApplied ? "made" : "undid"} the repair ${quote(title, 160)}.`;
    const at = (wasApplied ? appliedAt : undoneAt) ?? null;
    return [{ kind: "repair", text, href: `/repairs?instance=${job.instanceId}`, at, before: null, after: null }];
  });
}

function gatewayChangesBetween({ boots, job }: ChangeLog, from: JobRun, to: JobRun): Change[] {
  const later = boots.filter(({ startedAt }) => startedAt > from.startedAt);
  const restarts = later.filter(({ startedAt }) => startedAt <= to.startedAt);
  // If the gateway's stop ended or prevented the run, the next boot completes that restart, so it is included although
  // it came after the run.
  if (to.cause === "gateway_restart") restarts.push(...later.slice(restarts.length, restarts.length + 1));
  const last = restarts.at(-1);
  if (last === undefined) return [];
  const href = `/instances?instance=${job.instanceId}`;
  const before = boots.findLast(({ startedAt }) => startedAt <= from.startedAt)?.openclawVersion ?? null;
  const after = last.openclawVersion;
  if (before !== null && after !== null && before !== after) {
    const text = `The gateway went from OpenClaw ${oneLine(before, 40)} to ${oneLine(after, 40)}.`;
    const { startedAt: at } = restarts.find(({ openclawVersion }) => openclawVersion === after) ?? last;
    return [{ kind: "gateway_version", text, href, at, before, after }];
  }
  const text = `The gateway restarted${restarts.length > 1 ? ` ${restarts.length} times` : ""}.`;
  return [{ kind: "gateway_restart", text, href, at: last.startedAt, before: null, after: null }];
}

function modelUsed(from: JobRun, to: JobRun): Change[] {
  if (from.model === null || to.model === null) return [];
  const hasProviders = from.provider !== null && to.provider !== null;
  const nameOf = ({ provider, model }: JobRun): string => (hasProviders ? `${provider}/${model}` : `${model}`);
  const [before, after] = [nameOf(from), nameOf(to)];
  if (before === after) return [];
  const how = to.evidence.fallback_model === undefined ? "ran on" : "fell back to";
  const text = `It ${how} ${oneLine(after, 80)}, where the run before used ${oneLine(before, 80)}.`;
  return [{ kind: "model_used", text, href: comparisonLink(from, to), at: null, before, after }];
}

/**
 * Returns a call that was newly blocked, and the call that best shows how the bad run differs from the good one. An
 * agent writes its calls differently in every run, so different arguments alone do not count.
 */
export function stepChanges(pairs: readonly Pair[], good: JobRun, bad: JobRun): Change[] {
  const changeOf = (kind: ChangeKind, text: string): Change[] => [
    { kind, text, href: comparisonLink(good, bad), at: null, before: null, after: null },
  ];
  const [baseCalls, ownCalls] = [pairs.flatMap(({ base }) => base ?? []), pairs.flatMap(({ own }) => own ?? [])];
  const labelOf = ({ name, preview }: (typeof ownCalls)[number]): string =>
    `${oneLine(name ?? "a tool", 60)}${preview ? ` (${quote(preview, 80)})` : ""}`;
  const blocked = ownCalls.find(
    ({ outcome, name, note }) =>
      outcome === "blocked" &&
      !baseCalls.some((base) => base.outcome === outcome && base.name === name && wordsOf(base.note) === wordsOf(note)),
  );
  const reason = blocked?.note ? `: ${quote(blocked.note)}` : "";
  const blocks = blocked ? changeOf("block", `A new block stopped its call of ${labelOf(blocked)}${reason}.`) : [];

  const broken = pairs.findLast(
    ({ own, base }) => (own?.outcome === "error" || own?.outcome === "open") && own.outcome !== base?.outcome,
  );
  if (broken?.own) {
    const { own, base, difference } = broken;
    const unfinished = bad.status === "running" ? "has not ended" : "never ended";
    const ending = own.outcome === "open" ? unfinished : own.note ? `failed with ${quote(own.note)}` : "failed";
    const contrast =
      base === undefined
        ? "The last good run did not make that call"
        : difference === "arguments"
          ? `The last good run called ${base.preview ? labelOf(base) : "it with other arguments"}`
          : `In the last good run, the same call ${base.outcome === "ok" ? "succeeded" : "ended differently"}`;
    return [...blocks, ...changeOf("step", `Its call of ${labelOf(own)} ${ending}. ${contrast}.`)];
  }
  const delayOf = ({ ownMs, baseMs }: Pair): number => (ownMs ?? 0) - (baseMs ?? 0);
  const [slowest] = bad.review.slow === undefined ? [] : pairs.toSorted((a, b) => delayOf(b) - delayOf(a));
  if (
    slowest?.own &&
    slowest.ownMs &&
    delayOf(slowest) > Math.max((bad.durationMs ?? 0) - (good.durationMs ?? 0), 0) / 2
  ) {
    const usual = slowest.baseMs === null ? "" : `, against ${roughDuration(slowest.baseMs)} in the last good run`;
    return [
      ...blocks,
      ...changeOf("step", `Its call of ${labelOf(slowest.own)} took ${roughDuration(slowest.ownMs)}${usual}.`),
    ];
  }
  // A run that was cut short leaves out calls as a result of its failure.
  const isCutShort = PROVIDER_CAUSES.has(bad.cause) || bad.cause === "gateway_restart" || bad.cause === "delivery";
  if (blocked || isCutShort) return blocks;
  const added = ownCalls.find(({ name }) => !baseCalls.some((base) => base.name === name));
  const dropped = baseCalls.find(({ name }) => !ownCalls.some((own) => own.name === name));
  if (dropped && bad.status === "ok" && bad.review.slow === undefined && bad.review.spike === undefined)
    return changeOf("step", `It did not call ${labelOf(dropped)}, which the last good run did.`);
  return added ? changeOf("step", `It called ${labelOf(added)}, which the last good run did not.`) : [];
}
