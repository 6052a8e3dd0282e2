import cronstrue from "cronstrue";
import { DASH, formatDuration } from "./numbers.ts";
import { formatExact } from "./time.ts";

/**
 * Describes a schedule in words. Schedules come from the gateway unchecked, so an invalid expression is shown as is.
 */
export function scheduleInWords(schedule: Record<string, unknown> | null, gatewayZone: string | null): string {
  const { otherExprs, otherRules, ...first } = schedule ?? {};
  // An n8n workflow can have several schedule rules. `otherExprs` holds its further cron expressions, and `otherRules`
  // holds rules that are already in words. An `irregular` schedule has no first rule to describe.
  const rules = [
    ...(first.kind === "irregular" ? [] : [ruleInWords(first, gatewayZone)]),
    ...(Array.isArray(otherExprs) ? otherExprs.map((expr) => ruleInWords({ ...first, expr }, gatewayZone)) : []),
    ...(Array.isArray(otherRules) ? otherRules.filter((rule) => typeof rule === "string") : []),
  ];
  return rules.join("; ") || DASH;
}

function ruleInWords(schedule: Record<string, unknown>, gatewayZone: string | null): string {
  const { kind, expr, tz, everyMs, at, atMs } = schedule;
  if (kind === "cron" && typeof expr === "string") {
    const zone = (typeof tz === "string" && tz.trim()) || gatewayZone;
    const isSameInEveryZone = /^(\S+\s+)?\S+(\s+\*){4}$/.test(expr.trim());
    return `${cronInWords(expr)}${zone && !isSameInEveryZone ? ` (${zone.replace(/^(?!Etc)\w+\/(\w+\/)?/, "").replaceAll("_", " ")})` : ""}`;
  }
  if (kind === "every" && typeof everyMs === "number") {
    const interval = formatDuration(everyMs).replace(".0 s", " s");
    return `Every ${{ "1 min": "minute", "1 h": "hour" }[interval] ?? interval}`;
  }
  if (kind === "at") {
    // With no UTC offset in the text, OpenClaw reads the time as UTC.
    const time = typeof at === "string" ? Date.parse(/T[\d:.]+$/.test(at) ? `${at}Z` : at) : (at ?? atMs);
    return typeof time === "number" && time > 0 && time < Date.UTC(9999, 0)
      ? `Once, ${formatExact(time, true)}`
      : "Once";
  }
  return typeof kind === "string" ? `On an event (${kind})` : DASH;
}

function cronInWords(expression: string): string {
  try {
    return cronstrue
      .toString(expression, { use24HourTimeFormat: true })
      .replace(/^At (\d\d:\d\d(?: and \d\d:\d\d)?)$/, "Daily at $1")
      .replace(/^At (\d\d:\d\d), only on (\w+day)$/, "$2s at $1")
      .replace(/^At (\d\d:\d\d), Monday through Friday$/, "Weekdays at $1")
      .replace(
        /^At (\d+) minutes? past the hour(?:, every (\d+) hours|$)/,
        (_, minute: string, hours?: string) =>
          `${hours ? `Every ${hours} hours` : "Hourly"} at :${minute.padStart(2, "0")}`,
      )
      .replace(/^On the hour, every/, "Every");
  } catch {
    return expression;
  }
}
