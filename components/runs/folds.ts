import type { Run } from "@/db/queries/runs.ts";

/**
 * A row of the runs list: a run, and its job's earlier successful runs that are folded (collapsed) under it, newest
 * first.
 */
export interface Fold {
  run: Run;
  earlier: Run[];
}

const MIN_FOLDED_RUNS = 3;
/** Only a job that runs at least hourly is folded. The extra minutes allow for a late start. */
const MAX_GAP_MS = 65 * 60_000;
/**
 * The URL parameters that allow folding. With any other filter, the user has asked for particular runs, so all are
 * shown.
 */
const FOLDED_PARAMETERS = new Set(["instance", "tag", "kind", "range", "from", "to", "cursor", "limit", "open"]);

/** True if the runs page folds its list for these URL parameters. */
export function isFoldedList(parameters: Iterable<[string, string]>): boolean {
  return [...parameters].every(
    ([name, value]) =>
      FOLDED_PARAMETERS.has(name) ||
      (name === "sort" && value === "startedAt") ||
      (name === "order" && value === "desc"),
  );
}

function needsAttention({ status, flags, review, delivery, toolErrorCount, blockCount }: Run): boolean {
  return (
    (status !== "ok" && status !== "running" && status !== "skipped") ||
    flags.length > 0 ||
    delivery === "failed" ||
    Boolean(toolErrorCount || blockCount || review.spike || review.assertion || review.newBlock)
  );
}

/** Returns the key shared by runs that can be folded together: those of one job, or one agent's heartbeat runs. */
function seriesOf({ instanceId, jobId, kind, agentId }: Run): string | undefined {
  return jobId ?? (kind === "heartbeat" ? `${instanceId} ${agentId}` : undefined);
}

/**
 * Folds each job's consecutive good runs under the newest of them. `runs` are newest first. Other jobs' good runs
 * may lie between a fold's runs, but a run that needs attention ends every fold, so that it keeps its place in time.
 */
export function foldRuns(runs: readonly Run[]): Fold[] {
  const groupOf = new Map<Run, Run[]>();
  const unfinishedGroups = new Map<string, Run[]>();
  for (const run of runs) {
    const series = seriesOf(run);
    if (needsAttention(run)) unfinishedGroups.clear();
    else if (series !== undefined && run.status !== "ok") unfinishedGroups.delete(series);
    else if (series !== undefined) {
      const current = unfinishedGroups.get(series) ?? [];
      const group = (current.at(-1)?.startedAt ?? Infinity) - run.startedAt <= MAX_GAP_MS ? current : [];
      group.push(run);
      unfinishedGroups.set(series, group);
      groupOf.set(run, group);
    }
  }
  return runs.flatMap((run): Fold[] => {
    const group = groupOf.get(run) ?? [];
    if (group.length < MIN_FOLDED_RUNS) return [{ run, earlier: [] }];
    return group[0] === run ? [{ run, earlier: group.slice(1) }] : [];
  });
}
