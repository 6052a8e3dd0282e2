import type { Run } from "@/db/queries/runs.ts";
import type { Step } from "@/db/queries/timeline.ts";
import type { Failure } from "./failure.ts";

/** Steps that repeat a short pattern, such as a model call and the same tool call, again and again. */
export interface Repeat {
  id: string;
  steps: Step[];
  times: number;
  /** The step that represents the pattern in its collapsed row: a tool call if possible, otherwise a model call. */
  mainStep: Step;
}

/** A `phase` row shows time outside any step: the set-up before the first step, or the delivery after the last. */
export type Row =
  | { kind: "phase"; id: string; label: string; note: string; from: number; to: number; hasFailed: boolean }
  | { kind: "failure"; id: string; failure: Failure }
  | { kind: "step"; id: string; step: Step; isNested: boolean }
  | { kind: "repeat"; id: string; repeat: Repeat; isOpen: boolean };

const MIN_REPEATS = 3;
const MAX_PATTERN_LENGTH = 6;

/** Steps with equal signatures count as the same step. `digest` is a hash of a tool call's arguments. */
function signatureOf({ type, name, digest, preview, outcome }: Step): string {
  // A retry's name is its attempt number, which never repeats, so retries are compared by type only.
  return type === "retry" ? type : [type, name, digest ?? preview, outcome].join("\n");
}

export function collapseRepeats(steps: readonly Step[]): (Step | Repeat)[] {
  const signatures = steps.map(signatureOf);
  const items: (Step | Repeat)[] = [];
  for (let start = 0; start < steps.length; ) {
    let best = { length: 1, times: 1 };
    for (let period = 1; period <= MAX_PATTERN_LENGTH; period++) {
      let end = start + period;
      while (end < steps.length && signatures[end] === signatures[end - period]) end++;
      const times = Math.floor((end - start) / period);
      if (times >= MIN_REPEATS && times * period > best.length) best = { length: times * period, times };
    }
    const members = steps.slice(start, start + best.length);
    const mainStep =
      members.find(({ type }) => type === "tool" || type === "block") ??
      members.find(({ type }) => type === "model") ??
      members[0];
    // A repeat's id comes from its first step, so that the id stays the same when a running run adds steps.
    if (mainStep)
      items.push(
        best.times === 1 ? mainStep : { id: `repeat:${members[0]?.id}`, steps: members, times: best.times, mainStep },
      );
    start += best.length;
  }
  return items;
}

export function isProblem({ outcome }: Step): boolean {
  return outcome === "error" || outcome === "blocked";
}

/**
 * `openIds` holds the ids of expanded repeats and of the expanded step. A repeat that contains that step is expanded.
 */
export function rowsOf(items: readonly (Step | Repeat)[], openIds: ReadonlySet<string>): Row[] {
  return items.flatMap((item): Row[] => {
    if (!("steps" in item)) return [{ kind: "step", id: item.id, step: item, isNested: false }];
    const isOpen = openIds.has(item.id) || item.steps.some(({ id }) => openIds.has(id));
    const members = isOpen ? item.steps.map((step): Row => ({ kind: "step", id: step.id, step, isNested: true })) : [];
    return [{ kind: "repeat", id: item.id, repeat: item, isOpen }, ...members];
  });
}

/** Adds the failure's row before the first row that starts later, because a timed-out run can go on. */
export function withFailure(rows: Row[], failure: Failure | undefined): Row[] {
  if (failure === undefined) return rows;
  const next = rows.findIndex((row) => {
    if (row.kind === "repeat") return (row.repeat.steps[0]?.startedAt ?? 0) > failure.at;
    return row.kind === "step" && !row.isNested && row.step.startedAt > failure.at;
  });
  return rows.toSpliced(next < 0 ? rows.length : next, 0, { kind: "failure", id: "failure", failure });
}

/** Adds a row for the time before the first step, and a row for the delivery after the last step if there was one. */
export function withPhases(rows: Row[], run: Run, steps: readonly Step[]): Row[] {
  const [first] = steps;
  if (first === undefined) return rows;
  const lastEnd = steps.reduce((end, { startedAt, endedAt }) => Math.max(end, endedAt ?? startedAt), run.startedAt);
  // If the first step is not a model call, the time before it includes model time as well as set-up.
  const label = first.type === "model" ? "Set-up" : "Before the first step";
  const before: Row[] =
    first.startedAt > run.startedAt
      ? [{ kind: "phase", id: "set-up", label, note: "", from: run.startedAt, to: first.startedAt, hasFailed: false }]
      : [];
  const hasFailed = run.delivery === "failed";
  const after: Row[] =
    run.endedAt !== null && (hasFailed || run.delivery === "delivered")
      ? [
          {
            kind: "phase",
            id: "delivery",
            label: "Delivery",
            note: hasFailed ? (run.deliveryError ?? run.error ?? "Not delivered") : "",
            from: Math.min(lastEnd, run.endedAt),
            to: run.endedAt,
            hasFailed,
          },
        ]
      : [];
  return [...before, ...rows, ...after];
}
