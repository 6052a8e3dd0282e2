import type { ReactNode } from "react";
import type { CostSource } from "@/db/enums.ts";
import { formatCost } from "@/format/numbers.ts";

export const LIST_PRICE_NOTE = "Estimated from tokens at list price. A subscription is billed otherwise.";

type Usd = number | null | undefined;

/**
 * Formats a cost, with "~" in front if any of it is estimated from list prices. A free model's 0 gets no "~" because it
 * is exact, and "<$0.001" gets none because it is already shown as inexact.
 */
export function formatMarkedCost(usd: Usd, isEstimate: boolean): string {
  const text = formatCost(usd);
  return isEstimate && usd && text.startsWith("$") ? `~${text}` : text;
}

export function Cost({ usd, isEstimate }: { usd: Usd; isEstimate: boolean }): ReactNode {
  return <span title={isEstimate && usd ? LIST_PRICE_NOTE : undefined}>{formatMarkedCost(usd, isEstimate)}</span>;
}

/** Shows a cost and says in words where its price came from. Use it where there is room for the words. */
export function CostWithSource({ usd, source }: { usd: Usd; source: CostSource | null | undefined }): ReactNode {
  const isEstimate = source === "estimated";
  const words = isEstimate ? (usd ? "estimated at list price" : "free model") : source === "custom" && "at your price";
  return (
    <>
      <Cost usd={usd} isEstimate={isEstimate} />
      {words && (
        <span className="text-muted" title={isEstimate && usd ? LIST_PRICE_NOTE : undefined}>
          , {words}
        </span>
      )}
    </>
  );
}
