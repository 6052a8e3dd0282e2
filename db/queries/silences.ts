import { desc, gt } from "drizzle-orm";
import type { Queryable } from "../client.ts";
import { currentOrNextWindow } from "../recurrence.ts";
import { type SilenceRow, silences } from "../schema/alerts.ts";
import type { IncidentRow } from "../schema/health.ts";
import { readJobTags } from "./tags.ts";

export interface Silence extends SilenceRow {
  /** When the silence stops muting, if it mutes now. For a recurring silence, this is the end of the open window. */
  mutingEndsAt: number | null;
  /** When a recurring silence that does not mute now will do so next. */
  nextStartsAt: number | null;
}

type Subject = Pick<IncidentRow, "id" | "instanceId" | "rule" | "severity" | "jobIds">;

/** Lists the silences that have not expired, newest first. */
export async function listSilences(db: Queryable, now: number): Promise<Silence[]> {
  const rows = await db.select().from(silences).where(gt(silences.expiresAt, now)).orderBy(desc(silences.createdAt));
  return rows.map((row) => silenceAt(row, now));
}

/** Adds to a stored silence when it stops muting, or next starts to, as of `now`. */
export function silenceAt(row: SilenceRow, now: number): Silence {
  const { recurrence, expiresAt } = row;
  const { from, to } = recurrence ? currentOrNextWindow(recurrence, now) : { from: now, to: expiresAt };
  return {
    ...row,
    mutingEndsAt: from <= now ? Math.min(to, expiresAt) : null,
    nextStartsAt: from > now && from < expiresAt ? from : null,
  };
}

/** Adds to each incident the time until which silences mute it. */
export async function withSilenceEnds<Incident extends Subject>(
  db: Queryable,
  incidents: readonly Incident[],
  now: number,
): Promise<(Incident & { silenceEndsAt: number | null })[]> {
  if (incidents.length === 0) return [];
  const muting = (await listSilences(db, now)).filter(({ mutingEndsAt }) => mutingEndsAt !== null);
  const needsTags = muting.some(({ tag }) => tag !== null);
  const tags = await readJobTags(db, needsTags ? incidents.flatMap(({ jobIds }) => jobIds) : []);
  return incidents.map((incident) => ({ ...incident, silenceEndsAt: silenceEndOf(incident, muting, tags) }));
}

/** Silences on jobs or tags cover an incident with several jobs only while every one of those jobs is silenced. */
function silenceEndOf(incident: Subject, muting: Silence[], tags: ReadonlyMap<string, string[]>): number | null {
  const matching = muting.filter(
    ({ instanceId, rule, incidentId, severity }) =>
      (instanceId === null || instanceId === incident.instanceId) &&
      (rule === null || rule === incident.rule) &&
      (incidentId === null || incidentId === incident.id) &&
      (severity === null || severity === incident.severity),
  );
  if (matching.length === 0) return null;
  const endFor = (id: string | null): number =>
    matching
      .filter(
        ({ jobId, tag }) => (jobId === null || jobId === id) && (tag === null || tags.get(id ?? "")?.includes(tag)),
      )
      .reduce((latest, { mutingEndsAt }) => Math.max(latest, mutingEndsAt ?? 0), 0);
  return (incident.jobIds.length === 0 ? endFor(null) : Math.min(...incident.jobIds.map(endFor))) || null;
}
