import { rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { and, asc, count, eq, lte, sql } from "drizzle-orm";
import { publishChange } from "@/db/changes.ts";
import type { Database, Queryable } from "@/db/client.ts";
import { reasonOf } from "@/db/errors.ts";
import { findRun, type Run } from "@/db/queries/runs.ts";
import { epoch } from "@/db/queries/scope.ts";
import { runAliases } from "@/db/schema/runs.ts";
import { settings } from "@/db/schema/server.ts";
import { pendingTrajectories as pending } from "@/db/schema/telemetry.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";

export interface AtifFolder {
  directory: string;
  /** Returns the bytes of a run's ATIF file. */
  render(run: Run): Promise<Uint8Array>;
}

interface LastResults {
  lastSuccessAt: number | null;
  lastErrorAt: number | null;
  lastError: string | null;
}

export interface AtifStatus extends LastResults {
  directory: string;
  waiting: number;
  lagMs: number;
}

const RUNS_PER_BATCH = 100;
const BATCH_MS = 2000;
const LEASE_MS = 15_000;
const [LEASE, RESULTS] = ["atif_lease", "atif_results"];
const FILE_ERRORS: Readonly<Record<string, string>> = {
  ENOENT: "The folder does not exist",
  ENOTDIR: "The path is not a folder",
  ENOSPC: "The disk is full",
  EDQUOT: "The disk quota is used up",
  EACCES: "Tidewatch may not write to the folder",
  EROFS: "The folder is read-only",
};

/** The name depends only on the run's id, so no text from an agent or a user reaches a path. */
export const atifFileName = (runId: string): string => `run-${encodeURIComponent(runId)}.atif.json`;

/**
 * Writes the files of the oldest queued runs, and returns whether there were any. A run leaves the queue only once its
 * file is on disk. A failure is recorded and thrown.
 */
export async function writeQueuedTrajectories(db: Database, folder: AtifFolder, now: () => number): Promise<boolean> {
  const [waiting] = await db.select({ seq: pending.seq }).from(pending).limit(1);
  if (waiting === undefined || !(await takeLease(db, now()))) return false;
  const [endsAt, results] = [now() + BATCH_MS, await readLastResults(db)];
  try {
    const rows = await db.select().from(pending).orderBy(asc(pending.seq)).limit(RUNS_PER_BATCH);
    const written = new Set<string>();
    for (const { seq, runId, queuedAt } of rows) {
      if (now() > endsAt) break;
      await writeWithAncestors(db, folder, runId, written).catch(async (error) => {
        // The run goes to the back of the queue, so that one file that cannot be written does not stop the others.
        await db.insert(pending).values({ runId, queuedAt });
        await db.delete(pending).where(eq(pending.seq, seq));
        throw error;
      });
      await db.delete(pending).where(eq(pending.seq, seq));
      results.lastSuccessAt = now();
    }
    return true;
  } catch (error) {
    const reason = FILE_ERRORS[(error as NodeJS.ErrnoException).code ?? ""] ?? reasonOf(error);
    Object.assign(results, { lastErrorAt: now(), lastError: reason });
    throw new Error(reason, { cause: error });
  } finally {
    await writeSetting(db, RESULTS, results);
    await writeSetting(db, LEASE, { until: 0 });
    await publishChange(db, { topic: "telemetry" });
  }
}

export async function readAtifStatus(db: Queryable, directory: string, now: number): Promise<AtifStatus> {
  const [queue] = await db
    .select({ waiting: count(), oldestAt: sql<number | null>`${epoch("min(queued_at)")}` })
    .from(pending);
  const lagMs = Math.max(now - (queue?.oldestAt ?? now), 0);
  return { directory, waiting: queue?.waiting ?? 0, lagMs, ...(await readLastResults(db)) };
}

async function readLastResults(db: Queryable): Promise<LastResults> {
  const stored = (await readSetting(db, RESULTS)) as LastResults | undefined;
  return stored ?? { lastSuccessAt: null, lastErrorAt: null, lastError: null };
}

/** One server writes at a time, so that an older version of a file cannot replace a newer one. */
async function takeLease(db: Queryable, now: number): Promise<boolean> {
  const value = { until: now + LEASE_MS };
  const taken = await db
    .insert(settings)
    .values({ name: LEASE, value })
    .onConflictDoUpdate({
      target: settings.name,
      set: { value },
      setWhere: lte(sql`(${settings.value} ->> 'until')::float8`, now),
    })
    .returning({ name: settings.name });
  return taken.length > 0;
}

/** A run's file contains its subagents, so a change to a subagent changes its ancestors' files too. */
async function writeWithAncestors(db: Queryable, folder: AtifFolder, id: string, written: Set<string>): Promise<void> {
  if (written.has(id)) return;
  written.add(id);
  const run = await findRun(db, id);
  if (run === undefined) return;
  // A run that has been reopened is queued again when it settles.
  if (run.settled && !run.imported) {
    await replaceFile(folder.directory, atifFileName(run.id), await folder.render(run));
    for (const mergedId of await listMergedIds(db, run))
      await rm(join(folder.directory, atifFileName(mergedId)), { force: true });
  }
  if (run.parentRunId !== null) await writeWithAncestors(db, folder, run.parentRunId, written);
}

/** Lists the ids of former runs that were found to be part of this run, and were merged into it. */
async function listMergedIds(db: Queryable, { instanceId, id }: Run): Promise<string[]> {
  const rows = await db
    .select({ id: runAliases.id })
    .from(runAliases)
    .where(
      and(
        eq(runAliases.instanceId, instanceId),
        eq(runAliases.runId, id),
        sql`not exists (select from runs r where r.instance_id = ${instanceId} and r.id = run_aliases.id)`,
      ),
    );
  return rows.map((row) => row.id);
}

/** A reader sees the old file or the new one, never a part. The next attempt removes what a crash left behind. */
async function replaceFile(directory: string, name: string, bytes: Uint8Array): Promise<void> {
  const temporary = join(directory, `.${name}.tmp`);
  try {
    await rm(temporary, { force: true });
    await writeFile(temporary, bytes, { flag: "wx", mode: 0o640, flush: true });
    await rename(temporary, join(directory, name));
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}
