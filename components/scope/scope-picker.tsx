"use client";

import { LoaderCircle } from "lucide-react";
import { createSerializer, parseAsArrayOf, parseAsString, useQueryStates } from "nuqs";
import { type ReactNode, type TransitionStartFunction, useTransition } from "react";
import { TagFilter } from "../tags/tag-filter.tsx";
import { RangePicker } from "../time/range-picker.tsx";
import { FilterMenu } from "../ui/filter-menu.tsx";
import { isoTimeRange, type ScopeView } from "./scope-view.ts";

const PARAMETERS = {
  instance: parseAsArrayOf(parseAsString).withDefault([]),
  tag: parseAsArrayOf(parseAsString).withDefault([]),
  range: parseAsString,
  from: parseAsString,
  to: parseAsString,
};

export const withScope = createSerializer(PARAMETERS);

export function useScope(
  startTransition?: TransitionStartFunction,
): ReturnType<typeof useQueryStates<typeof PARAMETERS>> {
  return useQueryStates(PARAMETERS, { shallow: false, history: "push", startTransition });
}

/** The controls for a page's scope: its instance and tag filters and its time range, which are stored in the URL. */
export function ScopePicker({ view, only }: { view: ScopeView; only?: "time" | "instance" }): ReactNode {
  const [isLoading, startTransition] = useTransition();
  const [values, change] = useScope(startTransition);
  const shownRange = view.emptyRange?.isReplaced ? { range: null, ...isoTimeRange(view.from, view.to) } : values;
  return (
    <div className="relative flex max-w-full flex-wrap items-center gap-2">
      {isLoading && (
        <LoaderCircle
          aria-label="Loading"
          className="absolute -left-6 size-4 text-muted motion-safe:animate-spin max-sm:hidden"
        />
      )}
      {only !== "time" && (view.instances.length > 1 || values.instance.length > 0) && (
        <FilterMenu
          label="Instance"
          options={view.instances.map(({ id, name }) => ({ value: id, label: name }))}
          chosen={values.instance}
          onChange={(instance) => change({ instance })}
        />
      )}
      {view.tags && <TagFilter tags={view.tags} chosen={values.tag} onChange={(tag) => change({ tag })} />}
      {only !== "instance" && <RangePicker value={shownRange} onChange={change} defaultRange={view.defaultRange} />}
    </div>
  );
}
