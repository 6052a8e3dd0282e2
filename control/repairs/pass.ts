import { isDeepStrictEqual } from "node:util";
import { and, eq, lt, not } from "drizzle-orm";
import { recordEdit } from "@/db/audit.ts";
import { isAnyOf, upsertRows } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database, Queryable, Transaction } from "@/db/client.ts";
import { lock } from "@/db/locks.ts";
import { newId } from "@/db/random-id.ts";
import { type JobChange, type RepairRow, repairs } from "@/db/schema/repairs.ts";
import { DAY } from "@/health/words.ts";
import { followRepairs } from "./follow.ts";
import { recordRepairInIncidents, withIncidents } from "./incidents.ts";
import type { RepairContext } from "./kind.ts";
import { loadFollowInput, loadLastRerunAt, loadOlderRepairs } from "./load.ts";
import { type LastPass, listGatewayStates, needsPass } from "./needs-pass.ts";
import { sendChange, sendUndo } from "./send.ts";
import { type Plan, planRepairs, proposeRepairs } from "./start.ts";
import { AUTOMATIC, withDerivedColumns } from "./state.ts";

/*
 * A pass is one round of repair work for a gateway: it updates the repairs that have started, plans new ones, stores
 * them and requests their actions.
 */

const KEEP_MS = 90 * DAY;

interface Decision {
  context: RepairContext;
  changed: RepairRow[];
  withdrawnIds: string[];
  toSend: JobChange[];
  /**
   * The old repairs that must not be deleted, because they record that a repair was already tried for a current
   * problem.
   */
  neededIds: string[];
}

/**
 * Runs one pass for each gateway that needs it, and records it in `lastPasses` by instance id. An error for one gateway
 * does not keep the others from theirs.
 */
export async function runRepairs(db: Database, clock: () => number, lastPasses: Map<string, LastPass>): Promise<void> {
  const errors: unknown[] = [];
  for (const gateway of await listGatewayStates(db, clock())) {
    const [{ id, version }, now] = [gateway, clock()];
    if (!needsPass(gateway, lastPasses.get(id), now)) continue;
    try {
      await repairInstance(db, id, now);
      lastPasses.set(id, { at: now, version });
    } catch (error) {
      errors.push(error);
    }
  }
  if (errors.length > 0) throw errors[0];
}

/** Most passes change nothing, so the lock is taken only after a first look has found something to do. */
export async function repairInstance(db: Database, instanceId: string, now: number): Promise<void> {
  if ((await decide(db, instanceId, now)) !== undefined)
    await db.transaction((tx) => repairWithin(tx, instanceId, now));
}

/** Decides under the lock, and stores each change together with its action, so that none is made twice. */
export async function repairWithin(tx: Transaction, instanceId: string, now: number): Promise<void> {
  await lock(tx, "audit");
  const decision = await decide(tx, instanceId, now);
  if (decision === undefined) return;
  const { context, changed, withdrawnIds, toSend, neededIds } = decision;
  const author = { at: now, by: AUTOMATIC, role: "operator" } as const;
  for (const repair of changed) {
    const before = context.repairs.find(({ id }) => id === repair.id);
    if (before === undefined && repair.startedAt !== null)
      await recordEdit(tx, author, { subject: "repair", subjectId: repair.id, summary: `Repair: ${repair.title}` });
    const changes: JobChange[] = [];
    for (const change of repair.changes) {
      const needsUndo = change.state === "undoing" && change.undo?.actionId === undefined;
      if (needsUndo) changes.push(await sendUndo(tx, repair.id, change, author));
      else changes.push(toSend.includes(change) ? await sendChange(tx, repair, change, now) : change);
    }
    await recordRepairInIncidents(tx, await saveRepair(tx, { ...repair, changes }, now), before, context);
  }
  await tx.delete(repairs).where(isAnyOf(repairs.id, withdrawnIds));
  const isOld = and(not(repairs.isWatched), lt(repairs.updatedAt, now - KEEP_MS), not(isAnyOf(repairs.id, neededIds)));
  await tx.delete(repairs).where(and(eq(repairs.instanceId, instanceId), isOld));
  await publishChange(tx, { topic: "actions" });
}

export async function saveRepair(tx: Transaction, repair: RepairRow, now: number): Promise<RepairRow> {
  const row = withDerivedColumns({ ...repair, updatedAt: now });
  // Text that was cut short may end in half a character, which Postgres rejects in JSON.
  const wellFormed = JSON.stringify(row, (_key, value) => (typeof value === "string" ? value.toWellFormed() : value));
  await upsertRows(tx, repairs, [JSON.parse(wellFormed) as RepairRow]);
  await publishChange(tx, { topic: "actions" });
  return row;
}

/** Returns undefined if nothing is to change. */
async function decide(db: Queryable, instanceId: string, now: number): Promise<Decision | undefined> {
  const input = await loadFollowInput(db, instanceId, now);
  if (input === undefined) return undefined;
  const { context, kinds } = input;
  const followed = { ...context, repairs: followRepairs(input).map(withDerivedColumns) };
  const proposals = proposeRepairs(kinds, followed);
  const olderRepairs = await loadOlderRepairs(db, context, [...new Set(proposals.map(({ problem }) => problem))]);
  const lastRerunAt = proposals.some(({ kind }) => kind === "rerun")
    ? await loadLastRerunAt(db, instanceId, now)
    : null;
  const { repairs: planned, toSend }: Plan =
    kinds.length === 0
      ? { repairs: followed.repairs, toSend: [] }
      : planRepairs({ context: followed, kinds, proposals, olderRepairs, lastRerunAt, newId });

  const stored = new Map(context.repairs.map((repair) => [repair.id, repair]));
  const changed = planned
    .map((repair) => withIncidents(repair, stored.get(repair.id), context))
    .filter(
      (repair) =>
        repair.changes.some((change) => toSend.includes(change)) ||
        !isDeepStrictEqual(JSON.parse(JSON.stringify(repair)), stored.get(repair.id)),
    );
  const withdrawnIds = [...stored.keys()].filter((id) => !planned.some((repair) => repair.id === id));
  if (changed.length === 0 && withdrawnIds.length === 0) return undefined;
  return { context, changed, withdrawnIds, toSend, neededIds: olderRepairs.map(({ id }) => id) };
}
