import { formatMarkedCost } from "../cost/cost.tsx";

/** The name of the line that sums the runs outside any job. */
export const NO_JOB = "Chats and other turns outside any job";

/** Formats a sum of costs, with "~" in front if part of it is estimated. `estimatedUsd` is that part. */
export function formatSum(usd: number | null, estimatedUsd: number | null): string {
  return formatMarkedCost(usd, Boolean(estimatedUsd));
}
