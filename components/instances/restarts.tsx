import type { ReactNode } from "react";
import type { Outage } from "@/db/queries/overview.ts";
import { formatCount, formatDuration } from "@/format/numbers.ts";
import { isoTimeRange, type ScopeView } from "../scope/scope-view.ts";
import { Time } from "../time/time.tsx";
import { TextLink } from "../ui/text-link.tsx";

const MAX_SHOWN = 5;
const MARGIN_MS = 3_600_000;

/** Lists a gateway's restarts. Each links to the overview, from an hour before the outage to an hour after it. */
export function Restarts({ outages, view }: { outages: Outage[]; view: ScopeView }): ReactNode {
  if (outages.length === 0) return <p className="text-muted">None in {view.period}.</p>;
  return (
    <ul>
      {outages.slice(0, MAX_SHOWN).map(({ instanceId, from, to }) => (
        <li key={`${from} ${to}`}>
          <TextLink
            href={`/?${new URLSearchParams({ instance: instanceId, ...isoTimeRange(from - MARGIN_MS, Math.min((to ?? from) + MARGIN_MS, view.to)) })}`}
          >
            <Time at={to} />
          </TextLink>
          , after {formatDuration((to ?? from) - from)} without contact
        </li>
      ))}
      {outages.length > MAX_SHOWN && <li className="text-muted">and {formatCount(outages.length - MAX_SHOWN)} more</li>}
    </ul>
  );
}
