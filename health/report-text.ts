import type { Report } from "./report.ts";
import { causeSuffix, DAY, dollars, truncate, utc, withCount } from "./words.ts";

type Section = [title: string, lines: string[]];

/** Puts the text on one line, and removes the control characters that a terminal would interpret. */
export const inline = (text: string): string =>
  text.replace(/[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]+/gu, " ").trim();

const escapeMarkdown = (text: string): string =>
  text
    .replace(/[\\`*_~[\]<>|&]/g, "\\$&")
    .replace(/^[#+-]/, "\\$&")
    .replace(/^(\d+)([.)] )/, "$1\\$2");

function sectionsOf(report: Report): Section[] {
  const { generatedAt, incidents, failing, missed, slow, repairs, pipelines, advice } = report;
  const job = ({ name, instanceName }: { name: string; instanceName: string }): string =>
    `${truncate(name, 100)} (${instanceName})`;
  const dateIfOld = (prefix: string, time: string): string =>
    Date.parse(generatedAt) - Date.parse(time) > DAY ? `${prefix}${utc(Date.parse(time))}` : "";
  const sections: Section[] = [
    [
      "Open incidents",
      incidents.map(
        ({ severity, title, instanceName, openedAt, acknowledged, silenced }) =>
          `${severity}: ${title} (${[instanceName, dateIfOld("since ", openedAt), acknowledged && "acknowledged", silenced && "silenced"].filter(Boolean).join(", ")})`,
      ),
    ],
    [
      "Repairs made",
      repairs.flatMap(({ state, summary, instanceName }) =>
        state === "suggested" ? [] : `${summary} (${instanceName})`,
      ),
    ],
    [
      "Repairs waiting for a click",
      repairs.flatMap(({ state, title, instanceName }) => (state === "suggested" ? `${title} (${instanceName})` : [])),
    ],
    ["Pipelines that are ready", pipelines.map(job)],
    [
      "Failing",
      failing.map(
        (entry) =>
          `${job(entry)}, ${withCount(entry.count, "failure")} in a row${dateIfOld(" up to ", entry.lastFailedAt)}${causeSuffix(entry.cause, null)}. ${truncate(entry.error ?? "", 200)}`,
      ),
    ],
    [
      "Missed in the last 24 hours",
      missed.map(
        (entry) => `${job(entry)}, ${withCount(entry.count, "run")}, last due ${utc(Date.parse(entry.lastDueAt))}`,
      ),
    ],
    [
      "Slow in the last 24 hours",
      slow.map((entry) => `${job(entry)}, ${withCount(entry.count, "run")}. ${entry.detail}`),
    ],
    [
      "Advice",
      advice.map(
        ({ title, instanceName, monthlySavingUsd }) =>
          `${title} (${instanceName})${monthlySavingUsd ? `, which could save about ${dollars(monthlySavingUsd)} a month` : ""}`,
      ),
    ],
  ];
  return sections.filter(([, lines]) => lines.length > 0).map(([title, lines]) => [title, lines.map(inline)]);
}

export function reportAsMarkdown(report: Report): string {
  const sections = sectionsOf(report).map(
    ([title, lines]) => `## ${title}\n\n${lines.map((line) => `- ${escapeMarkdown(line)}`).join("\n")}`,
  );
  return `${[`# Tidewatch report, ${utc(Date.parse(report.generatedAt))}`, report.headline, ...sections].join("\n\n")}\n`;
}

/** Leaves out the headline, because the message that carries this text uses the headline as its title. */
export function reportAsText(report: Report): string {
  return sectionsOf(report)
    .map(([title, lines]) => [`${title}:`, ...lines.map((line) => `• ${line}`)].join("\n"))
    .join("\n\n");
}

export function reportAsSummary(report: Report): string {
  return [report.headline, ...(report.incidents.length > 0 ? (sectionsOf(report)[0]?.[1] ?? []) : [])].join("\n  ");
}
