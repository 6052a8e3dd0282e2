"use client";

import { usePathname, useSearchParams } from "next/navigation";
import type { ReactNode } from "react";
import { Notice } from "../ui/notice.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { withScope } from "./scope-picker.tsx";
import { isoTimeRange, type ScopeView } from "./scope-view.ts";

/**
 * If the chosen time range has no runs, links to a range that has some, or says that the page already shows that one.
 */
export function EmptyRangeNotice({ view: { emptyRange } }: { view: ScopeView }): ReactNode {
  const [path, parameters] = [usePathname(), useSearchParams()];
  if (emptyRange === undefined) return null;
  const { period, from, to, dates, isReplaced } = emptyRange;
  return (
    <Notice>
      {isReplaced ? (
        `No run started in ${period}, so this page shows the imported history, ${dates}.`
      ) : (
        <>
          No run started in {period}.{" "}
          <TextLink href={withScope(`${path}?${parameters}`, { range: null, ...isoTimeRange(from, to) })}>
            Show {dates}, which has runs.
          </TextLink>
        </>
      )}
    </Notice>
  );
}
