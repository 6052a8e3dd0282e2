/** A diagnosis's `error` is the run's own text for these problems. For the others, it is Tidewatch's finding. */
const isReportedByRun = (problem: string): boolean => ["failed", "skipped", "undelivered"].includes(problem);

export const errorLabelOf = (problem: string): string => (isReportedByRun(problem) ? "Error" : "Evidence");

export const errorTextOf = (problem: string, error: string): string =>
  isReportedByRun(problem) ? `“${error}”` : error;
