import { type Change, diffWordsWithSpace } from "diff";
import type { ReactNode } from "react";
import type { JobEdit } from "@/db/queries/job-history.ts";
import { Time } from "../time/time.tsx";
import { changedFields } from "./changed-fields.ts";

const MAX_DIFF_EDIT_LENGTH = 200;
const MIN_COMMON_SHARE = 1 / 3;

/** Returns a word diff, or both texts whole if they have little in common, because that is easier to read. */
function diffSegments(before: string, after: string): Omit<Change, "count">[] {
  const segments = diffWordsWithSpace(before, after, { maxEditLength: MAX_DIFF_EDIT_LENGTH }) ?? [];
  const common = segments.reduce(
    (sum, { added, removed, value }) => sum + (added || removed ? 0 : value.trim().length),
    0,
  );
  if (common > Math.min(before.length, after.length) * MIN_COMMON_SHARE) return segments;
  return [
    { value: before, removed: true, added: false },
    { value: after, removed: false, added: true },
  ];
}

export function FieldDiff({ before, after }: { before: unknown; after: unknown }): ReactNode {
  const fields = changedFields(before, after);
  if (fields.length === 0)
    return <p className="text-muted">The change is in a value that was redacted, truncated or not sent.</p>;
  return (
    <dl className="flex flex-col gap-2 font-mono text-xs/5 [font-variant-ligatures:none]">
      {fields.map(({ path, before: old = "", after: current = "" }) => {
        const segments = diffSegments(old, current);
        const side = (sign: string, Mark: "del" | "ins", hidden: "added" | "removed"): ReactNode => (
          <dd className={`flex gap-2 ${Mark === "del" ? "text-muted" : ""}`}>
            <span className="text-muted select-none">{sign}</span>
            <span className="min-w-0 whitespace-pre-wrap wrap-anywhere">
              {segments.map((segment, index) =>
                segment[hidden] ? null : segment.added || segment.removed ? (
                  // biome-ignore lint/suspicious/noArrayIndexKey: diff segments have no id other than their index
                  <Mark key={index} className={Mark === "ins" ? "bg-ink/12 no-underline" : undefined}>
                    {segment.value}
                  </Mark>
                ) : (
                  segment.value
                ),
              )}
            </span>
          </dd>
        );
        return (
          <div key={path}>
            <dt className="font-medium wrap-anywhere">{path || "value"}</dt>
            {old && side("−", "del", "added")}
            {current && side("+", "ins", "removed")}
          </div>
        );
      })}
    </dl>
  );
}

export function EditList({ edits }: { edits: JobEdit[] }): ReactNode {
  return (
    <ol className="divide-y rounded-lg border">
      {edits.map(({ at, before, after }) => (
        <li key={at} className="flex flex-col gap-1.5 px-3 py-2.5">
          <p className="text-muted">
            Edited <Time at={at} />
          </p>
          <FieldDiff before={before} after={after} />
        </li>
      ))}
    </ol>
  );
}
