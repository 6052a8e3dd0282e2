import type { Periods } from "@/db/queries/periods.ts";
import { isoTimeRange, type ScopeView } from "../scope/scope-view.ts";

/**
 * Clips a day to the scope. The first and last days are usually partial, and their links must list only the runs that
 * were counted.
 */
export function dayWithin(
  { from, to }: ScopeView,
  { first, edges }: Periods,
  day: number,
): { from: string; to: string } {
  return isoTimeRange(Math.max(edges[day - first] ?? from, from), Math.min(edges[day - first + 1] ?? to, to));
}
