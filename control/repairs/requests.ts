import { and, eq, isNotNull, ne, or } from "drizzle-orm";
import { type Author, recordEdit } from "@/db/audit.ts";
import { insertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Transaction } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import {
  type RepairSettings,
  type RepairSettingsChange,
  readRepairSettings,
  withSettingsChange,
} from "@/db/repair-settings.ts";
import { RequestError } from "@/db/request-error.ts";
import { channels } from "@/db/schema/alerts.ts";
import { incidentHistory } from "@/db/schema/health.ts";
import { instances } from "@/db/schema/instances.ts";
import { actions } from "@/db/schema/maintenance.ts";
import { type JobChange, type RepairRow, repairs } from "@/db/schema/repairs.ts";
import { writeSetting } from "@/db/settings.ts";
import { gatewayOf } from "@/health/monitored.ts";
import { isCoveredByLaterRepair, withUndo } from "./follow.ts";
import { listRepairs, type Repair } from "./list.ts";
import { isUpToDate } from "./load.ts";
import { repairWithin, saveRepair } from "./pass.ts";
import { STOPPED_MESSAGE } from "./permission.ts";
import { sendUndo } from "./send.ts";
import { AUTOMATIC, canBeUndone, isWaiting } from "./state.ts";

/* What an operator can ask for. Each function throws a `RequestError` that says why it cannot be done. */

const conflict = (message: string): RequestError => new RequestError("conflict", message);
const notFound = (): RequestError =>
  new RequestError("not_found", "There is no such repair. A suggestion goes away when it no longer applies.");

/** Starts a suggested repair, if it is still needed. */
export async function applyRepair(tx: Transaction, id: string, author: Author): Promise<Repair> {
  const { at: now, by } = author;
  const repair = await requireSuggestion(tx, id);
  const { blockedReason } = await readRepair(tx, id);
  if (blockedReason !== null) throw conflict(blockedReason);
  const [instance] = await tx.select().from(instances).where(eq(instances.id, repair.instanceId));
  if (instance === undefined || !isUpToDate(gatewayOf(instance, now), now))
    throw conflict("Its gateway's events are not up to date, so the repair may no longer be needed.");
  const changes = repair.changes.map((change): JobChange => ({ ...change, state: "pending" }));
  await saveRepair(tx, { ...repair, changes, heldReason: null, startedAt: now, startedBy: by }, now);
  await record(tx, repair, author, "Apply");
  await repairWithin(tx, repair.instanceId, now);
  const started = await readRepair(tx, id);
  if (started.state === "cancelled") throw conflict(started.jobs[0]?.note ?? "It is no longer needed.");
  return started;
}

/** Hides a suggestion until its problem occurs anew. */
export async function dismissRepair(tx: Transaction, id: string, author: Author): Promise<Repair> {
  const repair = await requireSuggestion(tx, id);
  const changes = repair.changes.map((change): JobChange => ({ ...change, state: "dismissed", endedAt: author.at }));
  await saveRepair(tx, { ...repair, changes, heldReason: null }, author.at);
  await record(tx, repair, author, "Dismiss");
  return readRepair(tx, id);
}

/** Asks the gateway to restore each job that still has the repair's edit. This works while repairs are stopped. */
export async function undoRepair(tx: Transaction, id: string, author: Author): Promise<Repair> {
  const repair = await requireRepair(tx, id);
  if (!repair.changes.some(canBeUndone))
    throw conflict(
      repair.state === "applied"
        ? "A run cannot be undone."
        : `This repair is ${repair.state}, so it cannot be undone.`,
    );
  const isInEffect = and(eq(repairs.instanceId, repair.instanceId), repairs.isWatched.getSQL());
  const inEffect = { repairs: await tx.select().from(repairs).where(isInEffect) };
  const changes: JobChange[] = [];
  for (const change of repair.changes) {
    if (isWaiting(change)) changes.push({ ...change, state: "dismissed", endedAt: author.at });
    else if (!canBeUndone(change)) changes.push(change);
    else if (isCoveredByLaterRepair(change, inEffect))
      changes.push({ ...change, note: "A later repair changed the job again. Undo that one first." });
    else changes.push(await sendUndo(tx, id, withUndo({ ...change, note: undefined }, "requested", author.at), author));
  }
  if (!changes.some(({ state }) => state === "undoing")) throw conflict(changes.find(canBeUndone)?.note ?? "");
  await saveRepair(tx, { ...repair, changes }, author.at);
  await record(tx, repair, author, "Undo");
  return readRepair(tx, id);
}

export async function changeRepairSettings(
  tx: Transaction,
  change: RepairSettingsChange,
  author: Author,
): Promise<RepairSettings> {
  await lock(tx, "audit");
  if (change.forwardChannelId != null) await requireForwardChannel(tx, change.forwardChannelId);
  const before = await readRepairSettings(tx);
  const after = withSettingsChange(before, change);
  await writeSetting(tx, "repairs", after);
  if (after.stopped) await cancelPending(tx, author.at);
  const verb = before.stopped === after.stopped ? "Change the settings of" : after.stopped ? "Stop all" : "Resume";
  await recordEdit(tx, author, { subject: "settings", summary: `${verb} repairs`, before, after });
  return after;
}

/** The forward channel is the alert channel to which Tidewatch forwards a job's result when its delivery failed. */
async function requireForwardChannel(tx: Transaction, id: string): Promise<void> {
  const [channel] = await tx.select({ type: channels.type }).from(channels).where(eq(channels.id, id));
  if (channel === undefined) throw new RequestError("invalid_request", "forwardChannelId: There is no such channel.");
  if (channel.type === "pagerduty" || channel.type === "alertmanager")
    throw new RequestError("invalid_request", "forwardChannelId: PagerDuty and Alertmanager cannot show a job's text.");
}

/** Withdraws every action of a repair that no plugin has fetched, except an undo that an operator asked for. */
async function cancelPending(tx: Transaction, now: number): Promise<void> {
  const isWithdrawable = or(ne(actions.type, "restore"), eq(actions.requestedBy, AUTOMATIC));
  const withdrawn = await tx
    .update(actions)
    .set({ state: "expired", error: STOPPED_MESSAGE })
    .where(and(eq(actions.state, "pending"), isNotNull(actions.repairId), isWithdrawable))
    .returning({ id: actions.id });
  const ids = new Set<string | undefined>(withdrawn.map(({ id }) => id));
  for (const repair of await tx.select().from(repairs).where(repairs.isWatched.getSQL())) {
    const changes = repair.changes.map((change): JobChange => {
      if (isWaiting(change) || ids.has(change.actionId))
        return { ...change, state: "cancelled", actionId: undefined, note: STOPPED_MESSAGE, endedAt: now };
      return ids.has(change.undo?.actionId) ? { ...change, state: "applied", undo: undefined } : change;
    });
    if (changes.every((change, index) => change === repair.changes[index])) continue;
    const { summary } = await saveRepair(tx, { ...repair, changes }, now);
    await addToHistory(tx, repair, `Repair: ${summary}`, now);
  }
}

async function record(
  tx: Transaction,
  repair: RepairRow,
  author: Author,
  verb: "Apply" | "Undo" | "Dismiss",
): Promise<void> {
  await recordEdit(tx, author, {
    subject: "repair",
    subjectId: repair.id,
    summary: `${verb} the repair “${repair.title}”`,
  });
  if (verb !== "Dismiss")
    await addToHistory(tx, repair, `${author.by} asked to ${verb.toLowerCase()} a repair: ${repair.title}.`, author.at);
}

async function addToHistory(tx: Transaction, { incidentIds }: RepairRow, text: string, at: number): Promise<void> {
  await insertRows(
    tx,
    incidentHistory,
    incidentIds.map((incidentId) => ({ incidentId, at, text })),
  );
  await publishChange(tx, { topic: "incidents" });
}

async function requireRepair(tx: Transaction, id: string): Promise<RepairRow> {
  await lock(tx, "audit");
  const [repair] = await tx.select().from(repairs).where(eq(repairs.id, id));
  if (repair === undefined) throw notFound();
  return repair;
}

async function requireSuggestion(tx: Transaction, id: string): Promise<RepairRow> {
  const repair = await requireRepair(tx, id);
  if (repair.state !== "suggested") throw conflict(`This repair is ${repair.state} already.`);
  return repair;
}

async function readRepair(tx: Transaction, id: string): Promise<Repair> {
  const [repair] = (await listRepairs(tx, { id: [id], limit: 1 })).items;
  if (repair === undefined) throw notFound();
  return repair;
}
