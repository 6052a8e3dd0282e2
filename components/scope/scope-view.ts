import type { InstanceBrief } from "../instances/stale-data-notice.tsx";

/** The instances and the time range that a page shows. */
export interface ScopeView {
  from: number;
  to: number;
  /** The preset to use when the URL has no time range. */
  defaultRange: string;
  /** The time range as a phrase for use in sentences, such as "the last 7 days". */
  period: string;
  /** The URL parameters that give another page the same scope. */
  parameters: Record<string, string>;
  /** Every instance that the user can select. */
  instances: InstanceBrief[];
  /** Every tag that the user can select. Undefined on a page that has no tag filter. */
  tags?: string[] | undefined;
  /**
   * Set if no run started in the requested `period`, but some did between `from` and `to`, which `dates` puts in words.
   * If `isReplaced`, the page shows that time instead.
   */
  emptyRange?: { period: string; from: number; to: number; dates: string; isReplaced: boolean };
  /** The error message, if the URL's filters are invalid. */
  filterError: string | undefined;
}

/** The run filter for the runs that totals count as failed. */
export const FAILED_RUNS = { status: "failed,timed_out,interrupted", cancelled: "excluded" };

/** Links to the runs that a statistic counts. A time range in `filter` overrides the scope's time range. */
export function runsLink({ parameters }: Pick<ScopeView, "parameters">, filter: Record<string, string> = {}): string {
  const kept = "from" in filter ? withoutTime({ parameters }) : parameters;
  return `/runs?${new URLSearchParams({ ...kept, ...filter })}`;
}

/** The URL parameters that give another page the same instances and tags. */
export function withoutTime({ parameters: { instance, tag } }: Pick<ScopeView, "parameters">): Record<string, string> {
  return { ...(instance && { instance }), ...(tag && { tag }) };
}

export function isoTimeRange(from: number, to: number): { from: string; to: string } {
  return { from: new Date(from).toISOString(), to: new Date(to).toISOString() };
}
