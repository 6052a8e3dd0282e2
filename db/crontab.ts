import { Cron } from "croner";

/**
 * Parses an expression as crontab does, for local times. A day must match both day fields if one begins with `*`, and
 * otherwise either of them.
 */
export function parseCrontab(expression: string): Cron {
  const [, , day, , weekday] = expression.trim().split(/\s+/);
  return new Cron(expression, { utcOffset: 0, domAndDow: [day, weekday].some((field) => field?.startsWith("*")) });
}
