import { fieldsOf } from "@/contract/fields.ts";
import { parseCrontab } from "@/db/crontab.ts";
import type { WorkflowNode } from "./client.ts";

/*
 * Turns a workflow's trigger nodes into a job's schedule. n8n stores no parameter that has its default value, and adds
 * a random second to most times, which is left out here.
 */

/**
 * A rule is one schedule of a trigger node. It has fixed times (`expr`), a longest gap between runs (`everyMs`), or
 * times that cannot be known. `words` describes it to the user.
 */
interface Rule {
  expr?: string;
  everyMs?: number;
  words?: string;
}

export const SCHEDULE_TRIGGER = "n8n-nodes-base.scheduleTrigger";

const UNIT_MS: Readonly<Record<string, number>> = { seconds: 1000, minutes: 60_000, hours: 3_600_000 };
const UNKNOWN: Rule = { words: "At times that n8n works out" };
const MAX_RULES = 50;
/**
 * Matches "every N minutes" where N divides 30. Such a schedule falls on the same instants in almost every time zone.
 */
const SAME_IN_EVERY_ZONE = /^\*(\/(1|2|3|5|6|10|15|30))?( \*){4}$/;

/**
 * Returns undefined if no node is a schedule trigger. Slots come from `expr` and `otherExprs`, or else from `everyMs`.
 * `otherRules` describes the remaining rules, whose runs are never expected.
 */
export function scheduleOf(nodes: readonly WorkflowNode[], zone: string | null): Record<string, unknown> | undefined {
  const rules = nodes.flatMap((node) => (node.disabled ? [] : rulesOf(node))).slice(0, MAX_RULES);
  if (rules.length === 0) return undefined;
  const othersThan = (used: readonly Rule[]): object => {
    const words = new Set(rules.flatMap((rule) => (used.includes(rule) ? [] : (rule.words ?? []))));
    return words.size > 0 ? { otherRules: [...words] } : {};
  };
  const exprs = [...new Set(rules.flatMap((rule) => rule.expr ?? []))];
  const [expr, ...otherExprs] = exprs;
  if (expr !== undefined) {
    const tz = zone ?? (exprs.every((each) => SAME_IN_EVERY_ZONE.test(each)) ? "UTC" : undefined);
    return { kind: "cron", expr, tz, staggerMs: 0, ...(otherExprs.length > 0 && { otherExprs }), ...othersThan([]) };
  }
  const [shortest] = rules.filter((rule) => rule.everyMs).sort((a, b) => (a.everyMs ?? 0) - (b.everyMs ?? 0));
  if (shortest) return { kind: "every", everyMs: shortest.everyMs, ...othersThan([shortest]) };
  return { kind: "irregular", ...othersThan([]) };
}

function rulesOf({ type, parameters }: WorkflowNode): Rule[] {
  if (type === SCHEDULE_TRIGGER) {
    const { interval = [{}] } = fieldsOf(parameters.rule);
    return Array.isArray(interval) ? interval.map((rule) => scheduleTriggerRule(fieldsOf(rule))) : [UNKNOWN];
  }
  if (type === "n8n-nodes-base.cron") {
    const { item = [] } = fieldsOf(parameters.triggerTimes);
    return Array.isArray(item) ? item.map((rule) => cronNodeRule(fieldsOf(rule))) : [UNKNOWN];
  }
  if (type !== "n8n-nodes-base.interval") return [];
  const { interval = 1, unit = "seconds" } = parameters;
  return [every(integer(interval), unit)];
}

function scheduleTriggerRule(rule: Record<string, unknown>): Rule {
  const { field = "days", triggerAtMinute = 0, triggerAtHour = 0, triggerAtDay = [0], triggerAtDayOfMonth = 1 } = rule;
  if (field === "cronExpression") return custom(rule.expression);
  if (typeof field !== "string") return UNKNOWN;
  const size = integer(rule[`${field}Interval`] ?? (field === "seconds" ? 30 : field === "minutes" ? 5 : 1));
  if (!(size >= 1)) return UNKNOWN;
  const at = `${integer(triggerAtMinute)} ${integer(triggerAtHour)}`;
  // n8n counts these intervals from a run of its own choosing, and its versions count differently.
  const counted = { words: `Every ${size} ${field}` };
  switch (field) {
    case "seconds":
      return every(size, field);
    case "minutes":
      return 60 % size === 0 ? cron(`${step(size)} * * * *`) : every(size, field);
    case "hours":
      return 24 % size === 0 && size < 24 ? cron(`${integer(triggerAtMinute)} ${step(size)} * * *`) : counted;
    case "days":
      return size === 1 ? cron(`${at} * * *`) : counted;
    case "weeks":
      if (!Array.isArray(triggerAtDay)) return UNKNOWN;
      return size === 1 ? cron(`${at} * * ${triggerAtDay.map(integer).join(",") || "*"}`) : counted;
    case "months":
      return size === 1 ? cron(`${at} ${integer(triggerAtDayOfMonth)} * *`) : counted;
    default:
      return UNKNOWN;
  }
}

function cronNodeRule(rule: Record<string, unknown>): Rule {
  const { mode = "everyDay", minute = 0, hour = 14, weekday = 1, dayOfMonth = 1, value = 2, unit = "hours" } = rule;
  const at = `${integer(minute)} ${integer(hour)}`;
  switch (mode) {
    case "everyMinute":
      return cron("* * * * *");
    case "everyHour":
      return cron(`${integer(minute)} * * * *`);
    case "everyDay":
      return cron(`${at} * * *`);
    case "everyWeek":
      return cron(`${at} * * ${integer(weekday)}`);
    case "everyMonth":
      return cron(`${at} ${integer(dayOfMonth)} * *`);
    case "everyX":
      if (unit === "minutes") return cron(`${step(integer(value))} * * * *`);
      // The minute is chosen at random each time that n8n starts.
      return integer(value) >= 1 ? { words: `Every ${integer(value)} hours` } : UNKNOWN;
    case "custom":
      return custom(rule.cronExpression ?? "* * * * *");
    default:
      return UNKNOWN;
  }
}

/** Returns NaN for anything else, such as one of n8n's expressions, which begin with "=". */
const integer = (value: unknown): number =>
  typeof value === "number" || (typeof value === "string" && /^\d+$/.test(value)) ? Number(value) : Number.NaN;

const step = (size: number): string => (size === 1 ? "*" : `*/${size}`);

function every(size: number, unit: unknown): Rule {
  const everyMs = typeof unit === "string" && Object.hasOwn(UNIT_MS, unit) ? size * (UNIT_MS[unit] ?? 0) : 0;
  return everyMs >= 1000 && everyMs < 2 ** 31 ? { everyMs, words: `Every ${size} ${unit}` } : UNKNOWN;
}

/** An expression with six fields begins with the seconds. */
function custom(expression: unknown): Rule {
  if (typeof expression !== "string" || expression.includes("{{")) return UNKNOWN;
  const parts = expression.replace(/^=/, "").trim().split(/\s+/);
  return parts.length > 6 ? UNKNOWN : cron(parts.slice(-5).join(" "));
}

function cron(expr: string): Rule {
  try {
    return /^(@[a-z]+|\S{1,200}( \S{1,200}){4})$/.test(expr) && parseCrontab(expr).nextRun() ? { expr } : UNKNOWN;
  } catch {
    return UNKNOWN;
  }
}
