import type { z } from "zod";
import { type Channel, changeChannel, type channelChangeSchema, readChannel } from "@/alerts/channel-store.ts";
import { createSilence, endSilence, NEVER_EXPIRES, type newSilenceSchema } from "@/alerts/silences.ts";
import type { Queryable } from "@/db/client.ts";
import { findIncident } from "@/db/queries/incidents.ts";
import { listInstances } from "@/db/queries/instances.ts";
import { findJob } from "@/db/queries/jobs.ts";
import { listSilences } from "@/db/queries/silences.ts";
import type { SilenceRow } from "@/db/schema/alerts.ts";
import {
  changeRules,
  type JobRules,
  type Rules,
  readJobRules,
  readRules,
  type rulesChangeSchema,
  writeJobRules,
} from "@/health/settings.ts";
import type { EditContext } from "../http/routes.ts";
import { requireJob } from "./lookups.ts";

/* The changes that can be undone. Routes and undo both call these functions, so both write the same audit entries. */

export async function editRules(
  { tx, record }: EditContext,
  change: z.output<typeof rulesChangeSchema>,
): Promise<Rules> {
  const [before, after] = [await readRules(tx), await changeRules(tx, change)];
  await record({ subject: "rules", summary: "Change the rules", before, after });
  return after;
}

export async function editJobRules({ tx, record }: EditContext, jobId: string, after: JobRules): Promise<void> {
  const [{ name }, before] = [await requireJob(tx, jobId), await readJobRules(tx, jobId)];
  await writeJobRules(tx, jobId, after);
  await record({ subject: "job_rules", subjectId: jobId, summary: `Change the rules of ${name}`, before, after });
}

export function channelSettings({
  name,
  severities,
  instanceIds,
  jobIds,
  tags,
  escalateAfterMinutes,
}: Channel): Record<string, unknown> {
  return { name, severities, instanceIds, jobIds, tags, escalateAfterMinutes };
}

export async function editChannel(
  { tx, record, now }: EditContext,
  id: string,
  change: z.output<typeof channelChangeSchema>,
): Promise<Channel> {
  const [before, after] = [await readChannel(tx, id), await changeChannel(tx, id, change, now)];
  const summary = `Change the channel ${before.name}`;
  await record({
    subject: "channel",
    subjectId: id,
    summary,
    before: channelSettings(before),
    after: channelSettings(after),
  });
  if (Object.keys(change).some((field) => !(field in channelSettings(after))))
    await record({
      subject: "key",
      subjectId: id,
      summary: `Replace the ${(change.from ?? change.to) && !change.url ? "addresses" : "URL"} of the channel ${after.name}`,
      before: { host: before.host },
    });
  return after;
}

export async function startSilence(
  context: EditContext,
  input: z.output<typeof newSilenceSchema>,
): Promise<SilenceRow> {
  const { tx, record, author, now } = context;
  const silence = await createSilence(tx, input, author.by, now);
  const summary = `Silence ${await describeSilenceTarget(tx, silence, now)}`;
  await record({ subject: "silence", subjectId: silence.id, summary, after: silenceSettings(silence) });
  return silence;
}

export async function stopSilence({ tx, record, now }: EditContext, id: string): Promise<void> {
  const silence = (await listSilences(tx, now)).find((candidate) => candidate.id === id);
  await endSilence(tx, id, now);
  if (silence === undefined) return;
  const summary = `End the silence on ${await describeSilenceTarget(tx, silence, now)}`;
  await record({ subject: "silence", subjectId: id, summary, before: silenceSettings(silence) });
}

function silenceSettings(silence: SilenceRow): object {
  const { instanceId, jobId, tag, severity, incidentId, rule, recurrence, reason, expiresAt } = silence;
  const until = expiresAt === NEVER_EXPIRES ? null : new Date(expiresAt).toISOString();
  const settings = { instanceId, jobId, tag, severity, incidentId, rule, recurrence, reason, until };
  return Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== null));
}

async function describeSilenceTarget(
  db: Queryable,
  { instanceId, jobId, tag, severity, incidentId, rule }: SilenceRow,
  now: number,
): Promise<string> {
  if (incidentId !== null) return `the incident “${(await findIncident(db, incidentId, now))?.title}”`;
  if (jobId !== null) return (await findJob(db, jobId))?.name ?? "a job";
  if (tag !== null) return `the jobs tagged ${tag}`;
  if (instanceId !== null) return (await listInstances(db, now, instanceId))[0]?.name ?? "an instance";
  if (rule !== null) return "a rule";
  return severity === null ? "everything" : `${severity} alerts`;
}
