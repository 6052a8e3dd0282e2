import { Wrench } from "lucide-react";
import type { ReactNode } from "react";
import type { RepairCounts } from "@/db/queries/repair-counts.ts";
import { formatCount, plural } from "@/format/numbers.ts";
import { TextLink } from "../ui/text-link.tsx";

export function describeRecent({ made, helped, unhelpful, failed }: RepairCounts): string {
  const outcomes = [
    helped > 0 && `${formatCount(helped)} helped`,
    unhelpful > 0 && `${formatCount(unhelpful)} did not help`,
    failed > 0 && `${formatCount(failed)} failed`,
  ].filter(Boolean);
  return `${plural(made, "repair")} in the last 24 hours${outcomes.length > 0 ? `: ${outcomes.join(", ")}` : ""}.`;
}

/** The overview's summary of repairs. It is hidden unless repairs are suggested, were made recently or are stopped. */
export function RepairsLine({
  counts,
  isStopped,
  href,
}: {
  counts: RepairCounts;
  isStopped: boolean;
  href: string;
}): ReactNode {
  const { suggested, made } = counts;
  if (suggested + made === 0 && !isStopped) return null;
  return (
    <p className="mt-2 flex gap-2 text-muted">
      <Wrench aria-hidden="true" className="mt-0.75 size-3.5 shrink-0" />
      <span>
        {isStopped && <span className="font-medium text-warn">All repairs are stopped. </span>}
        {made > 0 && `${describeRecent(counts)} `}
        <TextLink href={href} className={suggested > 0 ? "font-medium text-ink" : ""}>
          {suggested > 0 ? `Review ${plural(suggested, "suggested repair")}` : "See repairs"}
        </TextLink>
      </span>
    </p>
  );
}
