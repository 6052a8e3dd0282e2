import { once } from "node:events";
import type { Queryable } from "@/db/client.ts";
import type { IncidentRow } from "@/db/schema/health.ts";
import { diagnoseIncident } from "./diagnose.ts";
import { alertLineOf } from "./summary.ts";

/** Alerts wait no longer than this for their diagnoses, however many there are. */
const MAX_WAIT_MS = 1500;

/**
 * Returns each incident's line for its alert, by incident id. It never rejects: an incident whose diagnosis fails or
 * takes too long has no line. `db` must not be the transaction that queues the alerts, which an error would abort.
 */
export async function diagnoseForAlerts(
  db: Queryable,
  incidents: readonly Pick<IncidentRow, "id" | "rule" | "runIds" | "jobIds">[],
  now: number,
  onError: (error: unknown) => void,
  maxWaitMs = MAX_WAIT_MS,
): Promise<Map<string, string>> {
  const lines = new Map<string, string>();
  const deadline = AbortSignal.timeout(maxWaitMs);
  const diagnoseAll = async (): Promise<void> => {
    for (const incident of incidents) {
      if (deadline.aborted) return;
      try {
        const diagnosis = await diagnoseIncident(db, incident, now);
        const line = diagnosis && alertLineOf(diagnosis, incident.jobIds.length > 1);
        if (line) lines.set(incident.id, line);
      } catch (error) {
        onError(error);
      }
    }
  };
  await Promise.race([diagnoseAll(), once(deadline, "abort")]);
  return new Map(lines);
}
