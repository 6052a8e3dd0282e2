"use client";

import { useSearchParams } from "next/navigation";
import { parseAsArrayOf, parseAsString, useQueryState } from "nuqs";
import { useMemo } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { foldRuns, isFoldedList } from "./folds.ts";
import type { ListedRun } from "./run-columns.tsx";

const OPEN = parseAsArrayOf(parseAsString).withDefault([]);

/**
 * Returns the rows to show, with a job's consecutive successful runs collapsed into one row, called a fold. The URL
 * holds the id of one run from each expanded fold, so a fold stays expanded when a new run joins it.
 */
export function useFoldedRuns(runs: Run[]): ListedRun[] {
  const isFolded = isFoldedList(useSearchParams());
  const [open, setOpen] = useQueryState("open", OPEN);
  return useMemo(() => {
    if (!isFolded) return runs;
    return foldRuns(runs).flatMap(({ run, earlier }): ListedRun[] => {
      const oldest = earlier.at(-1);
      if (oldest === undefined) return [run];
      const others = open.filter((id) => id !== run.id && !earlier.some((member) => member.id === id));
      const isOpen = others.length < open.length;
      const onToggle = (): void => void setOpen(isOpen ? others : [...open, run.id]);
      return [
        { ...run, fold: { count: earlier.length, since: oldest.startedAt, isOpen, onToggle } },
        ...(isOpen ? earlier.map((member) => ({ ...member, isInFold: true })) : []),
      ];
    });
  }, [runs, isFolded, open, setOpen]);
}
