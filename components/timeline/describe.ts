import type { Run } from "@/db/queries/runs.ts";
import type { Step } from "@/db/queries/timeline.ts";
import { formatTokens } from "@/format/numbers.ts";
import { STATUS_LABELS } from "../labels/runs.ts";

/** Selects the colour of a step's bar. `quiet` is for a step that ended normally and is not a tool call or subagent. */
export type Tone = "tool" | "quiet" | "wait" | "active" | "warn" | "bad";

/** The text of a step's row and the time span of its bar. */
export interface Description {
  title: string;
  detail: string;
  /** Whether `detail` is a command or a path. */
  isCode: boolean;
  tag: string | undefined;
  tone: Tone;
  from: number;
  /** Undefined while the step is in progress. */
  to: number | undefined;
  durationMs: number | undefined;
}

/** Links to a run's page with one step expanded. */
export function stepLink(runId: string, step: string): string {
  return `/runs/${runId}?${new URLSearchParams({ step })}`;
}

export function describeStep(step: Step, run: Run, subagents: ReadonlyMap<string, Run>): Description {
  // The outcome `open` means that no end was reported for the step.
  const isOpen = step.outcome === "open";
  const isLive = isOpen && run.status === "running";
  const base: Description = {
    title: step.name ?? "Unnamed tool",
    detail: step.preview ?? "",
    isCode: false,
    tag: tagOf(step, isLive),
    tone:
      step.outcome === "error"
        ? "bad"
        : step.outcome === "blocked"
          ? "warn"
          : isLive
            ? "active"
            : isOpen
              ? "wait"
              : "quiet",
    from: step.startedAt,
    to: step.endedAt ?? (isLive ? undefined : isOpen ? (run.endedAt ?? step.startedAt) : step.startedAt),
    durationMs: step.durationMs,
  };
  switch (step.type) {
    case "tool":
    case "block":
      return { ...base, isCode: true, tone: base.tone === "quiet" ? "tool" : base.tone };
    case "model": {
      const tokens =
        step.inputTokens === undefined
          ? ""
          : `${formatTokens(step.inputTokens)} in, ${formatTokens(step.outputTokens)} out`;
      return {
        ...base,
        title: "Model",
        detail: [step.name, step.wholeTurn && "whole turn", tokens].filter(Boolean).join(" · "),
      };
    }
    case "retry":
      return { ...base, title: "Retry", detail: `waiting for attempt ${step.name}`, tone: "wait" };
    case "fallback":
      return { ...base, title: "Fallback", detail: `${step.preview} → ${step.name}`, tone: "warn" };
    // A compaction is OpenClaw summarising a conversation so that it fits the model's context window.
    case "compaction":
      return { ...base, title: "Compaction" };
    case "subagent":
      return describeSubagent(
        { ...base, title: "Subagent", detail: step.name ?? "" },
        subagents.get(step.childRunId ?? ""),
      );
  }
}

function describeSubagent(base: Description, child: Run | undefined): Description {
  if (child === undefined) return { ...base, tag: "Not started", tone: "wait" };
  const tone = child.status === "ok" ? "tool" : child.status === "running" ? "active" : "bad";
  const tag = child.status === "ok" ? undefined : STATUS_LABELS[child.status];
  return {
    ...base,
    tag,
    tone,
    from: child.startedAt,
    to: child.endedAt ?? undefined,
    durationMs: child.durationMs ?? undefined,
  };
}

/** Returns the badge for a step's row. `rewritten` means that a policy changed the tool call's arguments. */
function tagOf({ outcome, exitCode, rewritten }: Step, isLive: boolean): string | undefined {
  if (outcome === "blocked") return "Blocked";
  if (outcome === "error") return exitCode ? `Exit ${exitCode}` : "Failed";
  if (outcome === "open") return isLive ? "Running" : "No end seen";
  return rewritten && "Rewritten";
}
