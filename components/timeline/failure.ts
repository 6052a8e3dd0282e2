import type { Run } from "@/db/queries/runs.ts";
import type { Step } from "@/db/queries/timeline.ts";
import { STATUS_LABELS } from "../labels/runs.ts";

/** Where on its timeline a run failed. */
export interface Failure {
  label: string;
  at: number;
  /** Says when the run failed, relative to its steps, such as "during exec". */
  note: string;
  /** The step at which the run failed, if its steps show that. */
  stepId: string | undefined;
}

/** A timeout aborts the call in progress, whose end can be reported just before the run's. */
const ABORT_MARGIN_MS = 1000;

function nameOf({ type, name }: Step): string {
  if (type === "tool" || type === "block") return name ?? "a tool call";
  return type === "model" ? "a model call" : type === "retry" ? "the wait for a retry" : `a ${type}`;
}

/** Returns nothing for a run that did not fail, or whose delivery failed, which has a row of its own. */
export function failureOf(run: Run, steps: readonly Step[]): Failure | undefined {
  const { status, cause, delivery, endedAt: at } = run;
  const hasFailed = status === "failed" || status === "timed_out" || (status === "interrupted" && cause !== null);
  if (!hasFailed || at === null || (cause === "delivery" && delivery === "failed")) return undefined;
  const found = (note: string, step?: Step): Failure => ({ label: STATUS_LABELS[status], at, note, stepId: step?.id });
  const started = steps.filter(({ startedAt }) => startedAt <= at);
  const last = started.at(-1);
  if (last === undefined) return found("before the first step");

  const wasCutOff = ({ outcome, endedAt = 0 }: Step): boolean =>
    endedAt > at || (status !== "failed" && outcome === "error" && endedAt > at - ABORT_MARGIN_MS);
  // An earlier step with no end may only have lost its end event, because the run went on after it.
  const inProgress =
    last.outcome === "open" ? last : started.findLast((step) => step.type !== "subagent" && wasCutOff(step));
  if (inProgress) return found(`during ${nameOf(inProgress)}`, inProgress);

  // An agent usually goes on after a tool fails, so a tool is blamed only if the run's cause agrees.
  const blamed = started.findLast((step) =>
    step.type === "model"
      ? step === last && step.outcome === "error"
      : (cause === "tool" && step.outcome === "error") || (cause === "policy" && step.outcome === "blocked"),
  );
  if (blamed === undefined) return found("after the last step");
  return found(`after ${nameOf(blamed)} ${blamed.outcome === "blocked" ? "was blocked" : "failed"}`, blamed);
}
