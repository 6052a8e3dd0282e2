"use client";

import type { ReactNode } from "react";
import { useIsHydrated } from "../shell/preferences.tsx";
import { TextLink } from "../ui/text-link.tsx";

interface Props {
  ids: string[];
  /** In the order of `ids`. */
  names: string[];
  fallbackIds: string[];
}

/** The list starts hidden and can have hundreds of links, so only the browser renders it. */
export function DependentJobs({ ids, names, fallbackIds }: Props): ReactNode {
  if (!useIsHydrated()) return null;
  return (
    <ul className="mt-1 gap-x-8 pl-4.5 sm:columns-2 lg:columns-4">
      {ids.map((id, index) => (
        <li key={id} className="truncate py-0.5">
          <TextLink href={`/jobs/${id}`}>{names[index]}</TextLink>
          {fallbackIds.includes(id) && <span className="text-muted"> (fallback)</span>}
        </li>
      ))}
    </ul>
  );
}
