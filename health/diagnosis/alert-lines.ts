import { once } from "node:events";
import type { Queryable } from "@/db/client.ts";
import type { IncidentRow } from "@/db/schema/health.ts";
import { diagnoseIncident } from "./diagnose.ts";
import { alertLineOf } from "./summary.ts";

interface AlertLines {
  why: string | undefined;
  nextStep: string | undefined;
}

/** Alerts wait no longer than this for their diagnoses, however many there are. */
const MAX_WAIT_MS = 1500;

/**
 * Returns each incident's explanation for its alert, by incident id. It never rejects: an incident whose diagnosis fails or
 * takes too long has none. `db` must not be the transaction that queues the alerts, which an error would abort.
 */
export async function diagnoseForAlerts(
  db: Queryable,
  incidents: readonly Pick<IncidentRow, "id" | "rule" | "runIds" | "jobIds">[],
  now: number,
  onError: (error: unknown) => void,
  maxWaitMs = MAX_WAIT_MS,
): Promise<Map<string, AlertLines>> {
  const lines = new Map<string, AlertLines>();
  const deadline = AbortSignal.timeout(maxWaitMs);
  const diagnoseAll = async (): Promise<void> => {
    for (const incident of incidents) {
      if (deadline.aborted) return;
      try {
        const diagnosis = await diagnoseIncident(db, incident, now);
        if (diagnosis === undefined) continue;
        const isGroup = incident.jobIds.length > 1;
        // One job's next step, such as undoing its edit, would not help the rest of a group.
        const nextStep = diagnosis.state === "failing" && !isGroup ? diagnosis.nextStep : null;
        lines.set(incident.id, { why: alertLineOf(diagnosis, isGroup), nextStep: nextStep ?? undefined });
      } catch (error) {
        onError(error);
      }
    }
  };
  await Promise.race([diagnoseAll(), once(deadline, "abort")]);
  return new Map(lines);
}
