"use client";

import { parseAsArrayOf, parseAsBoolean, parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, useMemo } from "react";
import type { Run } from "@/db/queries/runs.ts";
import type { Timeline as TimelineData } from "@/db/queries/timeline.ts";
import { formatCount, plural } from "@/format/numbers.ts";
import { useNow } from "../time/clock.tsx";
import { axisOf } from "./axis.ts";
import { failureOf } from "./failure.ts";
import { RowList } from "./row-list.tsx";
import { AxisHeader } from "./row-view.tsx";
import { collapseRepeats, isProblem, type Row, rowsOf, withFailure, withPhases } from "./rows.ts";

const STATE = {
  step: parseAsString,
  repeats: parseAsArrayOf(parseAsString).withDefault([]),
  problems: parseAsBoolean.withDefault(false),
};

export function Timeline({
  run,
  timeline: { steps, children, isCut },
}: {
  run: Run;
  timeline: TimelineData;
}): ReactNode {
  const [{ step, repeats, problems }, setState] = useQueryStates(STATE);
  const now = useNow();
  const problemSteps = useMemo(() => steps.filter(isProblem), [steps]);
  const items = useMemo(() => collapseRepeats(problems ? problemSteps : steps), [problems, problemSteps, steps]);
  // A very long timeline is truncated (`isCut`) and lacks the steps nearest to its failure, so no failure is marked.
  const failure = useMemo(() => (isCut ? undefined : failureOf(run, steps)), [isCut, run, steps]);
  const rows = useMemo(() => {
    const stepRows = rowsOf(items, new Set([...repeats, step ?? ""]));
    return problems ? stepRows : withFailure(withPhases(stepRows, run, steps), failure);
  }, [items, repeats, step, problems, run, steps, failure]);
  const subagents = useMemo(() => new Map(children.map((child) => [child.id, child])), [children]);
  // The axis covers every step, because a subagent can end after its parent and a timed-out run can continue.
  const lastEnd = useMemo(
    () => [run, ...children, ...steps].reduce((end, { startedAt, endedAt }) => Math.max(end, endedAt ?? startedAt), 0),
    [run, children, steps],
  );
  const isLive = [run, ...children].some(({ status }) => status === "running");
  const axis = axisOf(run.startedAt, isLive ? Math.max(lastEnd, now) : lastEnd, isLive);

  const onToggle = (row: Row): void => {
    if (row.kind !== "repeat") void setState({ step: row.id === step ? null : row.id });
    else if (!row.isOpen) void setState({ repeats: [...repeats, row.id] });
    else
      void setState({
        repeats: repeats.filter((id) => id !== row.id),
        step: row.repeat.steps.some(({ id }) => id === step) ? null : step,
      });
  };

  return (
    <section aria-label="Timeline">
      <div className="mb-2 flex items-center gap-3">
        <h2 className="font-semibold">Timeline</h2>
        {steps.length > 0 && (
          <p className="text-muted">
            {isCut ? `The first ${formatCount(steps.length)} steps` : plural(steps.length, "step")}
            {run.timelinePruned && ". Older ones have been deleted."}
          </p>
        )}
        {(problemSteps.length > 0 || problems) && (
          <label className="ml-auto flex cursor-pointer items-center gap-2 text-muted">
            <input
              type="checkbox"
              checked={problems}
              onChange={() => setState({ problems: !problems })}
              className="size-3.5 accent-ink"
            />
            Problems only ({formatCount(problemSteps.length)})
          </label>
        )}
      </div>
      {steps.length === 0 ? (
        <p className="rounded-lg border px-4 py-6 text-center text-muted">{emptyMessage(run)}</p>
      ) : (
        <div className="rounded-lg border">
          <AxisHeader axis={axis} />
          <RowList rows={rows} context={{ run, subagents, axis, now, failure, openStepId: step, onToggle }} />
        </div>
      )}
    </section>
  );
}

function emptyMessage({ status, imported, toolCount, droppedToolCount, timelinePruned }: Run): string {
  if (timelinePruned)
    return "This timeline was older than the retention setting, and has been deleted. The run’s totals are kept.";
  if (imported && toolCount === null) return "This run was imported, and its history has no tool detail.";
  if (status === "running") return "No step yet. Model and tool calls will appear here as they happen.";
  if (status === "missed") return "Nothing ran. If the job starts late, that run will replace this one.";
  if (toolCount === null || droppedToolCount > 0) return "Only this run’s outcome was reported, not what it did.";
  return status === "ok"
    ? "No model or tool call was reported, as is usual for a command job."
    : "It ended before any model or tool call was reported.";
}
