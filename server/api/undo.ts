import { isDeepStrictEqual } from "node:util";
import { channelChangeSchema, readChannel } from "@/alerts/channel-store.ts";
import { newSilenceSchema } from "@/alerts/silences.ts";
import { modelOf } from "@/control/availability.ts";
import { requestAction } from "@/control/request.ts";
import { type AuditEntry, findAuditEntry, markUndone } from "@/db/audit.ts";
import type { Role } from "@/db/enums.ts";
import { RequestError } from "@/db/request-error.ts";
import { jobRulesSchema, readJobRules, readRules, rulesChangeSchema } from "@/health/settings.ts";
import type { EditContext } from "../http/routes.ts";
import { channelSettings, editChannel, editJobRules, editRules, startSilence, stopSilence } from "./edits.ts";
import { requireJob } from "./lookups.ts";

/** Restores the previous value of an audit entry. The undo is recorded as a new change. */
export async function undo(context: EditContext, id: number, role: Role): Promise<void> {
  const { tx, author, now } = context;
  const entry = await findAuditEntry(tx, role, id, now);
  if (entry === undefined) throw new RequestError("not_found", "There is no such entry.");
  if (!entry.canUndo)
    throw new RequestError(
      "conflict",
      entry.undoneBy === null ? "This cannot be undone." : "This has been undone already.",
    );
  const actionId = await reverse(context, entry);
  await markUndone(tx, id, author.by, actionId);
}

/** If the undo needs an action on the gateway, resolves to that action's id. */
async function reverse(context: EditContext, entry: AuditEntry): Promise<string | undefined> {
  const { tx, author, now } = context;
  const { subject, jobId, before, after } = entry;
  const id = entry.subjectId ?? "";
  /** An undo must not overwrite a later change. */
  const requireUnchanged = (current: Record<string, unknown>): void => {
    if (Object.entries(after ?? {}).some(([field, value]) => !isDeepStrictEqual(current[field] ?? null, value)))
      throw new RequestError("conflict", "This has been changed again since.");
  };

  if (subject === "action") {
    const job = await requireJob(tx, jobId ?? "");
    // The server's copy of a delivery target is redacted, so only the gateway can compare and restore it.
    if (before !== null && "target" in before)
      return (await requestAction(tx, { type: "restore", restoreOf: id, jobId: job.id }, author)).actionIds[0];
    requireUnchanged({ enabled: job.enabled, model: modelOf(job) });
    const change =
      before !== null && "model" in before
        ? ({ type: "set_model", model: before.model as string | null } as const)
        : ({ type: before?.enabled ? "resume" : "pause" } as const);
    return (await requestAction(tx, { ...change, restoreOf: id, jobId: job.id }, author)).actionIds[0];
  }
  if (subject === "rules") {
    requireUnchanged(await readRules(tx));
    await editRules(context, rulesChangeSchema.parse(before));
  } else if (subject === "job_rules") {
    const current = await readJobRules(tx, id);
    requireUnchanged(current);
    const restored = Object.entries({ ...current, ...before }).filter(([, value]) => value !== null);
    await editJobRules(context, id, jobRulesSchema.parse(Object.fromEntries(restored)));
  } else if (subject === "channel") {
    requireUnchanged(channelSettings(await readChannel(tx, id)));
    await editChannel(
      { ...context, record: (edit) => context.record(edit, "admin") },
      id,
      channelChangeSchema.parse(before),
    );
  } else if (before === null) {
    await stopSilence(context, id);
  } else {
    const { until, ...target } = before;
    const minutes = until === undefined ? undefined : (Date.parse(String(until)) - now) / 60_000;
    await startSilence(context, newSilenceSchema.parse({ ...target, minutes }));
  }
  return undefined;
}
