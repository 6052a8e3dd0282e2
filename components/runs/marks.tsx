"use client";

import { useRouter } from "next/navigation";
import type { CSSProperties, ReactNode } from "react";
import type { Mark } from "@/db/queries/overview.ts";
import { formatDuration } from "../format/numbers.ts";
import { useIsUtc } from "../shell/preferences.tsx";
import { formatMinute } from "../time/ticks.ts";
import { colourOf, wordFor } from "./colours.ts";

interface Props {
  marks: Mark[];
  className: string;
  markClassName: string;
  styleOf(mark: Mark): CSSProperties;
}

/**
 * Runs as small links. A page holds thousands, so they are plain anchors that the tab key passes over; the job's own
 * page lists the same runs for the keyboard.
 */
export function Marks({ marks, className, markClassName, styleOf }: Props): ReactNode {
  const [router, isUtc] = [useRouter(), useIsUtc()];
  return (
    <div className={className}>
      {marks.map((mark) => {
        const duration = mark.durationMs === null ? "" : `, ${formatDuration(mark.durationMs)}`;
        return (
          // biome-ignore lint/a11y/useAnchorContent: its title names it
          <a
            key={mark.id}
            href={`/runs/${mark.id}`}
            title={`${wordFor(mark)}, ${formatMinute(mark.startedAt, isUtc)}${duration}`}
            tabIndex={-1}
            data-hollow={mark.status === "missed" || undefined}
            onClick={(event) => {
              if (event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
              event.preventDefault();
              router.push(`/runs/${mark.id}`);
            }}
            className={markClassName}
            style={{ color: colourOf(mark), ...styleOf(mark) }}
          />
        );
      })}
    </div>
  );
}
