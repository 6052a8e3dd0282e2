/** Drizzle wraps the driver's error in one whose message holds the query's parameters, which must not be logged. */
export function rootCause(error: unknown): Error & { code?: string } {
  if (error instanceof AggregateError && error.errors.length > 0) return rootCause(error.errors[0]);
  if (error instanceof Error) return error.cause instanceof Error ? rootCause(error.cause) : error;
  return new Error(String(error));
}

export function isUniqueViolation(error: unknown): boolean {
  return rootCause(error).code === "23505";
}

/** Network errors, the driver's own, and Postgres's classes for connections, resources and shutdown. */
const UNAVAILABLE = /^(E[A-Z_]+|CONNECT(ION)?_[A-Z]+|08...|53...|57P0.)$/;

export function isDatabaseUnavailable(error: unknown): boolean {
  const { code = "" } = rootCause(error);
  return UNAVAILABLE.test(code) && !code.startsWith("ERR_");
}
