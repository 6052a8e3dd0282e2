/**
 * For these problems, a diagnosis's `error` is the text that the run reported. For the others, it is Tidewatch's
 * description of what it detected.
 */
const isReportedByRun = (problem: string): boolean => ["failed", "skipped", "undelivered"].includes(problem);

export const errorLabelOf = (problem: string): string => (isReportedByRun(problem) ? "Error" : "Evidence");

export const errorTextOf = (problem: string, error: string): string =>
  isReportedByRun(problem) ? `“${error}”` : error;
