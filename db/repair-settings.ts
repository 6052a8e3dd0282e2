import { z } from "zod";
import type { Queryable } from "./client.ts";
import { REPAIR_KINDS, REPAIR_MODES, type RepairKind, type RepairMode } from "./enums.ts";
import { plainText } from "./queries/cursor.ts";
import { readSetting } from "./settings.ts";

export const tierNameSchema = z
  .string()
  .trim()
  .regex(/^[\p{L}\p{N}][\p{L}\p{N} ._-]{0,39}$/u, "Must be a name of up to 40 letters, digits, spaces or . _ -");
export const someModesSchema = z.partialRecord(z.enum(REPAIR_KINDS), z.enum(REPAIR_MODES));

const model = z
  .string()
  .trim()
  .max(200)
  .regex(/^\w[\w.:@+-]*\/[\w./:@+-]+$/, "Must be a model's full name, such as provider/model");
const areDistinct = (names: string[]): boolean =>
  new Set(names.map((name) => name.toLowerCase())).size === names.length;

const tierSchema = z.strictObject({
  name: tierNameSchema,
  models: z
    .array(model)
    .min(1)
    .max(20)
    .refine(areDistinct, "Must not list a model twice")
    .describe("In order of preference. The first is the tier's standard model."),
});

export const repairSettingsSchema = z.strictObject({
  modes: z.record(z.enum(REPAIR_KINDS), z.enum(REPAIR_MODES)),
  stopped: z.boolean().describe("While true, no repair is started or reverted, except by an operator's undo."),
  maxPerHour: z
    .number()
    .int()
    .min(1)
    .max(1000)
    .describe("The most repairs that start unasked on a gateway in an hour."),
  tiers: z
    .array(tierSchema)
    .max(20)
    .refine((tiers) => areDistinct(tiers.map(({ name }) => name)), "Each tier needs its own name"),
  trialMinutes: z.number().min(0.1).max(1440).describe("The first wait before one job is moved back as a trial."),
  rerunSpacingSeconds: z.number().min(1).max(3600).describe("The least time between two reruns on a gateway."),
  forwardChannelId: plainText.nullable().describe("The alert channel that gets text which a job could not deliver."),
});

export const repairSettingsChangeSchema = repairSettingsSchema.extend({ modes: someModesSchema }).partial();

export type Tier = z.output<typeof tierSchema>;
export type RepairSettings = z.output<typeof repairSettingsSchema>;
export type RepairSettingsChange = z.output<typeof repairSettingsChangeSchema>;

export const DEFAULT_REPAIR_SETTINGS: RepairSettings = {
  modes: Object.fromEntries(REPAIR_KINDS.map((kind) => [kind, "suggest"])) as Record<RepairKind, RepairMode>,
  stopped: false,
  maxPerHour: 10,
  tiers: [],
  trialMinutes: 15,
  rerunSpacingSeconds: 60,
  forwardChannelId: null,
};

export function withSettingsChange(settings: RepairSettings, change: RepairSettingsChange): RepairSettings {
  return { ...settings, ...change, modes: { ...settings.modes, ...change.modes } };
}

export async function readRepairSettings(db: Queryable): Promise<RepairSettings> {
  const stored = (await readSetting(db, "repairs")) as RepairSettingsChange | undefined;
  return withSettingsChange(DEFAULT_REPAIR_SETTINGS, stored ?? {});
}

/**
 * Returns the mode of a kind of repair for one job, whose own rules take precedence over the settings. The job rule
 * `rerun` sets the mode of reruns to `act` (repair without asking) when true, and rules out `act` when false.
 */
export function modeOf(
  kind: RepairKind,
  { modes }: Pick<RepairSettings, "modes">,
  { repairs, rerun }: { repairs?: Partial<Record<RepairKind, RepairMode>>; rerun?: boolean },
): RepairMode {
  const own = repairs?.[kind];
  if (own !== undefined) return own;
  if (kind !== "rerun" || rerun === undefined) return modes[kind];
  return rerun ? "act" : modes.rerun === "off" ? "off" : "suggest";
}
