import { z } from "zod";
import { emailSchema, passwordSchema } from "@/auth/users.ts";
import { MAX_WAIT_SECONDS } from "@/control/dispatch.ts";
import { ROLES } from "@/db/enums.ts";
import { nameSchema } from "@/db/names.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { listOf, runFiltersSchema, time } from "@/db/queries/run-query.ts";
import { MAX_SCOPE_MS } from "@/db/queries/scope.ts";
import { tagParameter } from "@/db/queries/tags.ts";
import { runSettingsSchema } from "@/db/settings.ts";
import { isTimeZone } from "@/db/zones.ts";
import { RANGES } from "@/format/time-ranges.ts";

/* Request schemas for routes whose underlying module does not define one. */

const role = z.enum(ROLES);
/** A password that is being verified. The rules for new passwords do not apply to it. */
const existingPassword = z.string().max(128);
const range = z.enum(RANGES.map(({ value }) => value)).optional();

export const nameInput = z.object({ name: nameSchema });
export const roleInput = z.object({ role });
export const newTokenInput = z.object({ name: nameSchema, role });
export const newUserInput = z.object({ email: emailSchema, password: passwordSchema, role });
export const signInInput = z.object({ email: emailSchema, password: existingPassword });
export const passwordInput = z.object({ current: existingPassword, password: passwordSchema });
export const setupInput = z.object({ token: z.string(), email: emailSchema, password: passwordSchema });
export const settingsInput = runSettingsSchema.partial();

export const reportQuery = z.object({
  instance: listOf(plainText),
  format: z.enum(["json", "markdown"]).default("json"),
});
export const providerQuery = z.object({ instance: listOf(plainText) });
export const adviceQuery = z.object({
  instance: listOf(plainText),
  tag: tagParameter,
  dismissed: z.stringbool().default(false).describe("With true, only what has been dismissed."),
});
export const pipelineQuery = z.object({ instance: listOf(plainText), tag: tagParameter });
export const controlQuery = z.object({
  wait: z.coerce.number().min(0).max(MAX_WAIT_SECONDS).default(0).describe("Seconds to wait for an action."),
});
export const exportQuery = runFiltersSchema.extend({ range, format: z.enum(["csv", "jsonl"]).default("csv") });
export const diagnosisQuery = z.object({
  instance: plainText.optional().describe("The name or id of the instance in which to look for a job's name."),
});

export const comparisonQuery = z.object({
  with: plainText.optional().describe("A run's id. By default, the job's last successful run without a warning."),
});
export const historyQuery = z.object({
  instance: plainText.optional().describe("Required with an API token. An ingest key identifies its own instance."),
});

export const scopeQuery = z
  .object({ instance: listOf(plainText), tag: tagParameter, range, from: time.optional(), to: time.optional() })
  .refine(({ from = -1, to = Date.now() }) => from < to, { path: ["from"], message: "Must be before the end" })
  .refine(({ to = Date.now(), from = to }) => to - from <= MAX_SCOPE_MS, {
    path: ["from"],
    message: "Must be within three years of the end",
  });

export const zoneQuery = z.object({
  tz: z
    .string()
    .max(64)
    .refine(isTimeZone, "Must be a time zone, such as Europe/Berlin")
    .default("UTC")
    .describe("The time zone in which days begin, such as Europe/Berlin."),
});
export const zonedScopeQuery = scopeQuery.safeExtend(zoneQuery.shape);

const inRange = z
  .number()
  .refine((at) => at >= Date.UTC(1971, 0) && at < Date.UTC(9998, 0), "Must be in the years 1971 to 9997");

export const scheduleQuery = zoneQuery.extend({
  instance: listOf(plainText),
  tag: tagParameter,
  date: z.iso
    .date("Must be a date, such as 2026-12-24")
    .transform((text) => Date.parse(text))
    .pipe(inRange)
    .transform((midnight) => midnight / 86_400_000)
    .optional()
    .describe("Any date in the week, which runs from Monday to Sunday. By default, the date of `hour`, or today."),
  hour: time.pipe(inRange).optional().describe("A time in the hour whose due jobs to list."),
});
