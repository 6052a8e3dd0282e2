import { CircleCheck, CircleMinus, OctagonAlert, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import type { Resolution, Severity } from "@/db/enums.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import { SEVERITY_LABELS } from "../labels/rules.ts";
import { Tag } from "../runs/status.tsx";
import { Time } from "../time/time.tsx";

const RESOLUTION_LABELS: Readonly<Record<Resolution, string>> = {
  recovered: "Recovered",
  // The incident ended without a recovery, for example because its job was disabled.
  lapsed: "Closed",
  merged: "Merged",
  by_hand: "Resolved",
};

export const SEVERITY_COLOURS: Readonly<Record<Severity, string>> = { warning: "text-warn", critical: "text-bad" };

export function SeverityIcon({ severity }: { severity: Severity }): ReactNode {
  const Icon = severity === "critical" ? OctagonAlert : TriangleAlert;
  return <Icon aria-hidden="true" className={`size-3.5 shrink-0 ${SEVERITY_COLOURS[severity]}`} />;
}

/** Shows the severity of an open incident, or how a resolved incident ended. */
export function IncidentState({ incident: { severity, resolution } }: { incident: Incident }): ReactNode {
  const Icon = resolution === "recovered" ? CircleCheck : CircleMinus;
  return (
    <span
      className={`flex items-center gap-2 whitespace-nowrap ${resolution ? "text-muted" : `font-medium ${SEVERITY_COLOURS[severity]}`}`}
    >
      {resolution ? (
        <Icon aria-hidden="true" className={`size-3.5 shrink-0 ${resolution === "recovered" ? "text-good" : ""}`} />
      ) : (
        <SeverityIcon severity={severity} />
      )}
      {resolution ? RESOLUTION_LABELS[resolution] : SEVERITY_LABELS[severity]}
    </span>
  );
}

export function IncidentTags({
  incident: { state, acknowledgedAt, silenceEndsAt, flapping },
}: {
  incident: Incident;
}): ReactNode {
  if (state === "resolved") return null;
  return (
    <>
      {flapping && <Tag tone="plain">Flapping</Tag>}
      {acknowledgedAt !== null && <Tag tone="plain">Acknowledged</Tag>}
      {silenceEndsAt !== null && (
        <Tag tone="plain">
          Silenced until <Time at={silenceEndsAt} as="clock" />
        </Tag>
      )}
    </>
  );
}
