import { CAUSE_LABELS, FLAG_LABELS, KIND_LABELS, STATUS_LABELS } from "../labels/runs.ts";

const VALUE_LABELS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  status: STATUS_LABELS,
  kind: KIND_LABELS,
  cause: CAUSE_LABELS,
  flag: FLAG_LABELS,
};
/** These filters have one or two values, which read better as a whole phrase. */
const PHRASES: Readonly<Record<string, string>> = {
  "only=jobs": "Only runs of jobs",
  "cancelled=excluded": "Not cancelled",
  "cancelled=only": "Only cancelled runs",
};
const FILTER_LABELS: Readonly<Record<string, string>> = { q: "Text", outcome: "Call" };

/** Puts a query string of the runs page into words. `named` holds the instances and jobs that it can refer to. */
export function describeSearch(query: string, named: readonly { id: string; name: string }[]): string {
  return [...new URLSearchParams(query)]
    .map(([filter, text]) => {
      const phrase = PHRASES[`${filter}=${text}`];
      if (phrase !== undefined) return phrase;
      const wordsOf = (value: string): string =>
        VALUE_LABELS[filter]?.[value] ?? named.find(({ id }) => id === value)?.name ?? value;
      const label = FILTER_LABELS[filter] ?? filter.charAt(0).toUpperCase() + filter.slice(1);
      return `${label}: ${filter === "q" ? `“${text}”` : text.split(",").map(wordsOf).join(" or ")}`;
    })
    .join(" · ");
}
