"use client";

import { parseAsArrayOf, parseAsString, useQueryStates } from "nuqs";
import { useTransition } from "react";

const list = parseAsArrayOf(parseAsString).withDefault([]);

const FILTERS = {
  q: parseAsString.withDefault(""),
  instance: list,
  job: list,
  tag: list,
  status: list,
  cancelled: parseAsString,
  kind: list,
  cause: list,
  flag: list,
  tool: parseAsString,
  outcome: parseAsString,
  model: parseAsString,
  agent: parseAsString,
  cost: parseAsString,
  reply: parseAsString,
  only: parseAsString,
  range: parseAsString,
  from: parseAsString,
  to: parseAsString,
};

const TIME_FILTERS = ["range", "from", "to"];

const PARAMETERS = {
  ...FILTERS,
  sort: parseAsString.withDefault("startedAt"),
  order: parseAsString.withDefault("desc"),
  cursor: parseAsString,
};

type Values = ReturnType<typeof useQueryStates<typeof PARAMETERS>>[0];

export interface RunFilters {
  values: Values;
  isFiltered: boolean;
  /** The filters other than time, as a query string. */
  search: string;
  isLoading: boolean;
  /** Changes the filters or the sort order, and returns to the first page. */
  change(values: Partial<Values>): void;
  clear(): void;
}

/** The run list's filters are stored in the URL, where the server reads them. */
export function useRunFilters(): RunFilters {
  const [isLoading, startTransition] = useTransition();
  const [values, setValues] = useQueryStates(PARAMETERS, { shallow: false, history: "push", startTransition });
  const names = Object.keys(FILTERS) as (keyof typeof FILTERS)[];
  const chosen = names.filter((name) => values[name]?.length);
  const search = chosen.flatMap((name) => (TIME_FILTERS.includes(name) ? [] : [[name, String(values[name])]]));
  return {
    search: new URLSearchParams(search).toString(),
    values,
    isLoading,
    isFiltered: chosen.length > 0,
    change: (changed) => void setValues({ ...changed, cursor: null }, { history: "q" in changed ? "replace" : "push" }),
    clear: () => void setValues({ ...Object.fromEntries(names.map((name) => [name, null])), cursor: null }),
  };
}
