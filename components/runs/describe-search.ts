import { CAUSE_LABELS, FLAG_LABELS, KIND_LABELS, STATUS_LABELS } from "../labels/runs.ts";

const VALUE_LABELS: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  status: STATUS_LABELS,
  kind: KIND_LABELS,
  cause: CAUSE_LABELS,
  flag: FLAG_LABELS,
};
const FILTER_LABELS: Readonly<Record<string, string>> = { q: "Text", outcome: "Call" };

/** Puts a query string of the runs page into words. `named` holds the instances and jobs that it can refer to. */
export function describeSearch(query: string, named: readonly { id: string; name: string }[]): string {
  return [...new URLSearchParams(query)]
    .map(([filter, text]) => {
      const wordsOf = (value: string): string =>
        VALUE_LABELS[filter]?.[value] ?? named.find(({ id }) => id === value)?.name ?? value;
      const label = FILTER_LABELS[filter] ?? filter.charAt(0).toUpperCase() + filter.slice(1);
      return `${label}: ${filter === "q" ? `“${text}”` : text.split(",").map(wordsOf).join(" or ")}`;
    })
    .join(" · ");
}
