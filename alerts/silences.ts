import { and, eq, gt } from "drizzle-orm";
import { z } from "zod";
import { publishChange } from "@/db/changes.ts";
import type { Queryable } from "@/db/client.ts";
import { RULES, SEVERITIES } from "@/db/enums.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { type Silence, silenceAt } from "@/db/queries/silences.ts";
import { tagSchema } from "@/db/queries/tags.ts";
import { newId } from "@/db/random-id.ts";
import { recurrenceSchema } from "@/db/recurrence.ts";
import { RequestError } from "@/db/request-error.ts";
import { silences } from "@/db/schema/alerts.ts";
import { incidentHistory, incidents } from "@/db/schema/health.ts";
import { instances } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";

const MAX_MINUTES = 90 * 24 * 60;
/** The expiry of a recurring silence that repeats until someone ends it. Clients expect every silence to have one. */
export const NEVER_EXPIRES = Date.UTC(9999, 0);

export const newSilenceSchema = z
  .strictObject({
    minutes: z.number().positive().max(MAX_MINUTES).optional().describe("Required without `recurrence`."),
    recurrence: recurrenceSchema.optional(),
    instanceId: plainText.optional(),
    jobId: plainText.optional(),
    tag: tagSchema.optional(),
    severity: z.enum(SEVERITIES).optional(),
    incidentId: plainText.optional(),
    rule: z.enum(RULES).optional(),
    reason: plainText.trim().max(300).optional(),
  })
  .refine(({ minutes, recurrence }) => (minutes ?? recurrence) !== undefined, {
    path: ["minutes"],
    message: "A silence needs this or a recurrence",
  })
  .refine(({ incidentId, recurrence }) => incidentId === undefined || recurrence === undefined, {
    path: ["recurrence"],
    message: "A silence on one incident cannot recur",
  });

export async function createSilence(
  db: Queryable,
  input: z.output<typeof newSilenceSchema>,
  by: string,
  now: number,
): Promise<Silence> {
  const { minutes, instanceId = null, jobId = null, incidentId = null, rule = null, reason } = input;
  for (const [noun, table, id] of [
    ["instance", instances, instanceId],
    ["job", jobs, jobId],
    ["incident", incidents, incidentId],
  ] as const) {
    if (id !== null && (await db.$count(table, eq(table.id, id))) === 0)
      throw new RequestError("not_found", `There is no such ${noun}.`);
  }
  const expiresAt = minutes === undefined ? NEVER_EXPIRES : now + Math.round(minutes * 60_000);
  const silence = {
    id: newId(),
    instanceId,
    jobId,
    incidentId,
    rule,
    tag: input.tag ?? null,
    severity: input.severity ?? null,
    recurrence: input.recurrence ?? null,
    reason: reason || null,
    createdBy: by,
    createdAt: now,
    expiresAt,
  };
  await db.insert(silences).values(silence);
  if (incidentId !== null) {
    const until = new Date(expiresAt).toISOString().slice(0, 16).replace("T", " ");
    await db
      .insert(incidentHistory)
      .values({ incidentId, at: now, text: `Silenced by ${by} until ${until} UTC${reason ? `: ${reason}` : "."}` });
  }
  await publishChange(db, { topic: "incidents" });
  return silenceAt(silence, now);
}

export async function endSilence(db: Queryable, id: string, now: number): Promise<void> {
  const ended = await db
    .update(silences)
    .set({ expiresAt: now })
    .where(and(eq(silences.id, id), gt(silences.expiresAt, now)))
    .returning({ id: silences.id });
  if (ended.length === 0) throw new RequestError("not_found", "There is no such silence, or it has ended.");
  await publishChange(db, { topic: "incidents" });
}
