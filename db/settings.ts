import { eq, isNotNull } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "./client.ts";
import { mapRead, type Read, readTogether, rowsOf } from "./read-together.ts";
import { runs } from "./schema/runs.ts";
import { settings } from "./schema/server.ts";

/** A retention period in days. Null means no limit. */
const days = z.number().int().min(1).max(36_500).nullable();

export const runSettingsSchema = z.strictObject({
  /** How long a run may go without events before it counts as timed out. A job's own timeout takes precedence. */
  silenceMinutes: z.number().int().min(1).max(10_080),
  /** `timelineDays` is how long a run's steps and events are kept, and `runDays` how long the run itself is kept. */
  timelineDays: days,
  runDays: days,
});

export type RunSettings = z.output<typeof runSettingsSchema>;

const DEFAULT_RUN_SETTINGS: RunSettings = { silenceMinutes: 10, timelineDays: 90, runDays: null };

export async function readSetting(db: Queryable, name: string): Promise<unknown> {
  const [row] = await db.select({ value: settings.value }).from(settings).where(eq(settings.name, name));
  return row?.value;
}

export async function writeSetting(db: Queryable, name: string, value: object): Promise<void> {
  await db.insert(settings).values({ name, value }).onConflictDoUpdate({ target: settings.name, set: { value } });
}

export const RUN_SETTINGS: Read<RunSettings> = mapRead(rowsOf(settings, eq(settings.name, "runs")), ([row]) => ({
  ...DEFAULT_RUN_SETTINGS,
  ...(row?.value as Partial<RunSettings> | undefined),
}));

export async function readRunSettings(db: Queryable): Promise<RunSettings> {
  return (await readTogether(db, RUN_SETTINGS))[0];
}

export async function writeRunSettings(db: Queryable, value: RunSettings): Promise<void> {
  await writeSetting(db, "runs", value);
  // Unsettled runs are checked again immediately, because their next check was scheduled with the old limit.
  await db.update(runs).set({ dueAt: 0 }).where(isNotNull(runs.dueAt));
}
