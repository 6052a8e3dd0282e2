import { diffArrays } from "diff";
import type { Step } from "@/db/queries/timeline.ts";
import { sumOf } from "@/format/numbers.ts";

/**
 * A tool call of the run being viewed (`own`) and the matching call of the run that it is compared with (`base`).
 * Either may be missing.
 */
export interface Pair {
  base: Step | undefined;
  own: Step | undefined;
  /** `arguments`: the same tool with different arguments. `outcome`: the same call with a different outcome. */
  difference: "none" | "arguments" | "outcome" | "added" | "dropped";
  /** How many identical consecutive pairs were collapsed into this pair. */
  count: number;
  /** The total duration of the collapsed calls, in each run. */
  baseMs: number | null;
  ownMs: number | null;
}

/** Limits the calls that are aligned, because the time taken can grow with the square of their number. */
export const MAX_CALLS = 1000;

export const callsOf = (steps: readonly Step[]): Step[] =>
  steps.filter(({ type }) => type === "tool" || type === "block");

const identityOf = (step: Step | undefined): string => JSON.stringify([step?.name, step?.digest ?? step?.preview]);

const isSameTool = (a: Step, b: Step): boolean => a.name === b.name;

/** Compares by `digest`, a hash of the arguments. A call that never ended has none. */
const isSameCall = (a: Step, b: Step): boolean =>
  isSameTool(a, b) && (a.digest && b.digest ? a.digest === b.digest : a.preview === b.preview);

/** Matches identical calls first. The calls between two matches are then matched by tool name alone. */
export function alignCalls(base: readonly Step[], own: readonly Step[]): Pair[] {
  const pairs = match(base, own, isSameCall, (left, right) =>
    match(left, right, isSameTool, (dropped, added) => [
      ...added.map((step) => pairOf(undefined, step)),
      ...dropped.map((step) => pairOf(step, undefined)),
    ]),
  );
  const keyOf = (pair: Pair): string => [pair.base, pair.own].map((step) => identityOf(step) + step?.outcome).join();
  const collapsed: Pair[] = [];
  for (const pair of pairs) {
    const last = collapsed.at(-1);
    if (last && keyOf(last) === keyOf(pair))
      Object.assign(last, {
        count: last.count + 1,
        baseMs: sumOf([last.baseMs, pair.baseMs]),
        ownMs: sumOf([last.ownMs, pair.ownMs]),
      });
    else collapsed.push(pair);
  }
  return collapsed;
}

function match(
  base: readonly Step[],
  own: readonly Step[],
  comparator: (a: Step, b: Step) => boolean,
  matchGap: (base: Step[], own: Step[]) => Pair[],
): Pair[] {
  const pairs: Pair[] = [];
  let [baseIndex, ownIndex, baseGapStart, ownGapStart] = [0, 0, 0, 0];
  const closeGap = (): void =>
    void pairs.push(...matchGap(base.slice(baseGapStart, baseIndex), own.slice(ownGapStart, ownIndex)));
  for (const { added, removed, count } of diffArrays([...base], [...own], { comparator })) {
    if (added) ownIndex += count;
    else if (removed) baseIndex += count;
    else {
      closeGap();
      for (let n = 0; n < count; n++) pairs.push(pairOf(base[baseIndex++], own[ownIndex++]));
      [baseGapStart, ownGapStart] = [baseIndex, ownIndex];
    }
  }
  closeGap();
  return pairs;
}

function pairOf(base: Step | undefined, own: Step | undefined): Pair {
  const differs = (): Pair["difference"] => {
    if (base === undefined) return "added";
    if (own === undefined) return "dropped";
    if (!isSameCall(base, own)) return "arguments";
    return base.outcome === own.outcome ? "none" : "outcome";
  };
  return {
    base,
    own,
    difference: differs(),
    count: 1,
    baseMs: base?.durationMs ?? null,
    ownMs: own?.durationMs ?? null,
  };
}
