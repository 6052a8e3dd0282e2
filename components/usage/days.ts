import { between, type ScopeView } from "../scope/scope-view.ts";
import { DAY_MS } from "../time/ticks.ts";

/** The first and last day of a scope are seldom whole, and their links must list only the runs that were counted. */
export function dayWithin({ from, to }: ScopeView, day: number): { from: string; to: string } {
  return between(Math.max(day * DAY_MS, from), Math.min((day + 1) * DAY_MS, to));
}
