/** Labels a diagnosis's `error`. It is an error only if the run reported it, and otherwise Tidewatch's own finding. */
export const errorLabelOf = (problem: string): string =>
  ["failed", "skipped", "undelivered"].includes(problem) ? "Error" : "Evidence";
