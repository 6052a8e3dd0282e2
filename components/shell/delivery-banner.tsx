import { TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { TextLink } from "../ui/text-link.tsx";

export interface DeliveryProblems {
  /** The names of the channels that are failing. */
  failing: string[];
  /** The names of the other channels for which Tidewatch recently gave up trying to send an alert. */
  dropped: string[];
  isEveryChannelFailing: boolean;
  isWatchdogFailing: boolean;
}

const MAX_NAMED = 3;

/**
 * Warns that alerts are not reaching their channels. A user with the viewer role may not see channels, and so is shown
 * their number instead of their names.
 */
export function DeliveryBanner({
  problems,
  maySeeChannels,
}: {
  problems: DeliveryProblems;
  maySeeChannels: boolean;
}): ReactNode {
  const { failing, dropped, isEveryChannelFailing, isWatchdogFailing } = problems;
  const describe = (names: string[]): string =>
    maySeeChannels && names.length <= MAX_NAMED
      ? new Intl.ListFormat("en-GB").format(names.map((name) => `“${name}”`))
      : names.length === 1
        ? "a channel"
        : `${names.length} channels`;
  const sentences = [
    failing.length > 0 && `Alerts are not reaching ${describe(failing)}.`,
    isEveryChannelFailing && "No channel works, so nobody is alerted.",
    dropped.length > 0 && `An alert never reached ${describe(dropped)}.`,
    isWatchdogFailing && "The watchdog’s pings are failing.",
  ].filter(Boolean);
  if (sentences.length === 0) return null;
  return (
    <aside
      aria-label="Alert delivery"
      className={`border-b px-4 py-1.5 text-center wrap-anywhere ${isEveryChannelFailing ? "border-bad/25 bg-bad/5" : "border-warn/25 bg-warn/5"}`}
    >
      <TriangleAlert
        aria-hidden="true"
        className={`mr-2 inline size-3.5 align-[-2px] ${isEveryChannelFailing ? "text-bad" : "text-warn"}`}
      />
      {sentences.join(" ")}{" "}
      {maySeeChannels ? (
        <TextLink href="/settings/channels" className="whitespace-nowrap">
          See why
        </TextLink>
      ) : (
        "Tell an admin."
      )}
    </aside>
  );
}
