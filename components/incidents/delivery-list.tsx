import type { ReactNode } from "react";
import type { LoggedDelivery } from "@/alerts/delivery-log.ts";
import { plural } from "@/format/numbers.ts";
import { StatusIcon } from "../runs/status.tsx";
import { Time } from "../time/time.tsx";
import { TextLink } from "../ui/text-link.tsx";

const STATES = {
  sent: ["Sent", "ok"],
  pending: ["Waiting", "running"],
  failed: ["Failed", "failed"],
  cancelled: ["Not sent", "skipped"],
} as const;
const KINDS: Readonly<Record<LoggedDelivery["kind"], string>> = {
  alert: "Alert",
  reminder: "Reminder",
  refresh: "Refresh",
  acknowledged: "Acknowledgement",
  resolved: "Resolution",
  test: "Test",
  digest: "Digest",
  channel_failing: "Channel failure",
  channel_recovered: "Channel recovery",
  run_undelivered: "Forwarded result",
};

/** Lists messages to alert channels, and whether each was sent. These are not the deliveries of a job's result. */
export function DeliveryList({
  deliveries,
  showsTitles,
}: {
  deliveries: LoggedDelivery[];
  showsTitles?: boolean;
}): ReactNode {
  return (
    <ul aria-label="Delivery log" className="divide-y rounded-lg border">
      {deliveries.map(({ id, state, kind, channelName, title, incidentId, createdAt, attempts, error }) => (
        <li key={id} className="grid grid-cols-[5rem_minmax(0,1fr)_auto] gap-x-3 px-3 py-1.5">
          <span className="flex items-center gap-2 self-start text-muted">
            <StatusIcon status={STATES[state][1]} />
            {STATES[state][0]}
          </span>
          <div>
            <p className="truncate">
              {KINDS[kind]} to {channelName}
            </p>
            {kind.startsWith("channel_") && <p className="truncate text-xs/5 text-muted">{title}</p>}
            {showsTitles && incidentId !== null && (
              <p className="truncate text-xs/5 text-muted">
                <TextLink href={`/incidents/${incidentId}`}>{title}</TextLink>
              </p>
            )}
            {error && (
              <p className="text-xs/5 text-warn wrap-anywhere">
                {attempts > 1 && `After ${plural(attempts, "attempt")}: `}
                {error}
              </p>
            )}
          </div>
          <span className="text-muted">
            <Time at={createdAt} />
          </span>
        </li>
      ))}
    </ul>
  );
}
