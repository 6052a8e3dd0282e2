import { isDeepStrictEqual } from "node:util";
import { and, desc, eq, inArray, lt } from "drizzle-orm";
import { alias } from "drizzle-orm/pg-core";
import { z } from "zod";
import { publishChange } from "./changes.ts";
import type { Queryable } from "./client.ts";
import { type ActionState, ROLES, type Role } from "./enums.ts";
import { cursorOf, type Page, pageOf, pageSize } from "./queries/cursor.ts";
import { silences } from "./schema/alerts.ts";
import { type AuditRow, actions, auditLog } from "./schema/maintenance.ts";

export type Author = Pick<AuditRow, "at" | "by" | "role">;

export interface Edit extends Pick<AuditRow, "subject" | "summary"> {
  subjectId?: string;
  /**
   * When both `before` and `after` are given, only the fields that differ are stored. If none differ, no entry is
   * recorded.
   */
  before?: object;
  after?: object;
}

export interface AuditEntry extends Omit<AuditRow, "role" | "undoActionId"> {
  /** These three fields are set only when the subject is an action. */
  actionState: ActionState | null;
  error: string | null;
  jobId: string | null;
  canUndo: boolean;
}

export const auditQuerySchema = z.object({ limit: pageSize, cursor: cursorOf(z.tuple([z.number().int()])).optional() });

/** Adds an entry to the audit log. Call this in the transaction that makes the change. */
export async function recordEdit(
  db: Queryable,
  author: Author,
  { before, after, summary, ...edit }: Edit,
): Promise<void> {
  const [old, current] = [before, after].map((value): AuditRow["before"] => JSON.parse(JSON.stringify(value ?? null)));
  const row = { ...author, ...edit, summary: summary.toWellFormed(), before: old, after: current };
  if (old && current) {
    const fields = Object.keys({ ...old, ...current }).filter(
      (field) => !isDeepStrictEqual(old[field], current[field]),
    );
    if (fields.length === 0) return;
    row.before = Object.fromEntries(fields.map((field) => [field, old[field] ?? null]));
    row.after = Object.fromEntries(fields.map((field) => [field, current[field] ?? null]));
  }
  await db.insert(auditLog).values(row);
  await publishChange(db, { topic: "audit" });
}

/** Lists the changes that this role could have made, newest first. */
export async function listAudit(
  db: Queryable,
  role: Role,
  { limit, cursor }: z.output<typeof auditQuerySchema>,
  now: number,
): Promise<Page<AuditEntry>> {
  const undoAction = alias(actions, "undo_action");
  const rows = await db
    .select({
      entry: auditLog,
      actionState: actions.state,
      error: actions.error,
      jobId: actions.jobId,
      undoState: undoAction.state,
      silenceEndsAt: silences.expiresAt,
    })
    .from(auditLog)
    .leftJoin(actions, and(eq(auditLog.subject, "action"), eq(actions.id, auditLog.subjectId)))
    .leftJoin(silences, and(eq(auditLog.subject, "silence"), eq(silences.id, auditLog.subjectId)))
    .leftJoin(undoAction, eq(undoAction.id, auditLog.undoActionId))
    .where(and(inArray(auditLog.role, ROLES.slice(0, ROLES.indexOf(role) + 1)), cursor && lt(auditLog.id, cursor[0])))
    .orderBy(desc(auditLog.id))
    .limit(limit + 1);
  const items = rows.map(
    ({ entry: { role: _role, undoActionId: _undoActionId, ...entry }, undoState, silenceEndsAt, ...action }) => {
      const undoneBy = undoState === null || undoState === "done" ? entry.undoneBy : null;
      const isBeingUndone = undoState === "pending" || undoState === "taken";
      return {
        ...entry,
        ...action,
        undoneBy,
        canUndo: undoneBy === null && !isBeingUndone && isReversible(entry, action.actionState, silenceEndsAt, now),
      };
    },
  );
  return pageOf(items, limit, (last) => [last.id]);
}

export async function findAuditEntry(
  db: Queryable,
  role: Role,
  id: number,
  now: number,
): Promise<AuditEntry | undefined> {
  const { items } = await listAudit(db, role, { limit: 1, cursor: [id + 1] }, now);
  return items.find((entry) => entry.id === id);
}

export async function markUndone(db: Queryable, id: number, by: string, actionId: string | undefined): Promise<void> {
  await db.update(auditLog).set({ undoneBy: by, undoActionId: actionId }).where(eq(auditLog.id, id));
}

/**
 * An action that ran a job cannot be undone. Neither can the replacement of a key or URL, because the old value is not
 * stored.
 */
function isReversible(
  { subject, before, after }: Pick<AuditRow, "subject" | "before" | "after">,
  actionState: ActionState | null,
  silenceEndsAt: number | null,
  now: number,
): boolean {
  if (subject === "silence") {
    if (before === null) return (silenceEndsAt ?? 0) > now;
    return before.until === undefined || Date.parse(String(before.until)) > now;
  }
  if (before === null || after === null) return false;
  // A model name that contains "[" was redacted, so the original name is unknown and cannot be restored.
  return subject === "action"
    ? actionState === "done" && !String(before.model).includes("[")
    : ["rules", "job_rules", "channel"].includes(subject);
}
