import type { InstanceBrief } from "../instances/silence-notice.tsx";

/** The instances and the time that a page is about. */
export interface ScopeView {
  from: number;
  to: number;
  /** The page's own preset, for an address that names no time. */
  defaultRange: string;
  /** As in "no runs in the last 7 days". */
  period: string;
  /** Give another page the same scope. */
  parameters: Record<string, string>;
  /** All that can be chosen. */
  instances: InstanceBrief[];
  /** Why the address could not be read. */
  problem: string | undefined;
}

export const FAILED_STATUSES = "failed,timed_out,interrupted";

/** The runs behind a figure. A filter's own time takes the place of the scope's. */
export function runsLink({ parameters }: Pick<ScopeView, "parameters">, filter: Record<string, string> = {}): string {
  const { instance, ...time } = parameters;
  return `/runs?${new URLSearchParams({ ...(instance && { instance }), ...("from" in filter ? {} : time), ...filter })}`;
}

export function between(from: number, to: number): { from: string; to: string } {
  return { from: new Date(from).toISOString(), to: new Date(to).toISOString() };
}
