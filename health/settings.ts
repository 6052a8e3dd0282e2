import { eq } from "drizzle-orm";
import { z } from "zod";
import type { Queryable } from "@/db/client.ts";
import { INSTANCE_RULES, JOB_RULES, VITALS } from "@/db/enums.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { someModesSchema, tierNameSchema } from "@/db/repair-settings.ts";
import { RequestError } from "@/db/request-error.ts";
import { jobRules } from "@/db/schema/health.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { patternProblem } from "./patterns.ts";
import { DEFAULT_VITAL_RULES, isWorse } from "./vitals/thresholds.ts";

const minutes = z.number().min(1).max(10_080);
const runCount = z.number().int().min(1).max(20);
const factor = z.number().min(1.1).max(1000);
const phrase = plainText
  .min(1)
  .max(200)
  .transform((text) => text.toWellFormed());
const pattern = phrase.superRefine((text, context) => {
  const message = patternProblem(text);
  if (message !== undefined) context.addIssue({ code: "custom", message });
});

/** The thresholds that are set for all jobs and can be overridden for a single job. */
const thresholdsSchema = z.strictObject({
  graceMinutes: minutes,
  /** How many failed or missed runs in a row make an incident critical. */
  criticalAfter: runCount,
  /** How many skipped runs in a row open an incident. */
  skipStreak: runCount,
  slowFactor: factor,
  /** The duration above which a run is slow, while its job has no baseline. */
  slowMinutes: minutes,
  /** A run is a spike if its tool calls, tokens or cost exceed the baseline's median by this factor. */
  spikeFactor: factor,
});

const vitalRuleSchema = z.strictObject({
  warning: z.number().min(0),
  critical: z.number().min(0),
  notify: z.boolean(),
});

const generalSchema = thresholdsSchema.extend({
  silentMinutes: minutes,
  dailyBudgetUsd: z.number().positive().nullable(),
  /** Zero sends no reminders. */
  remindHours: z.number().min(0).max(168),
  mutedRules: z.array(z.enum([...JOB_RULES, ...INSTANCE_RULES])),
  /** A job that is configured with one of these models gets advice to change it. */
  retiredModels: z.array(plainText.trim().pipe(phrase)).max(200),
});

export const rulesSchema = generalSchema.extend({ vitals: z.record(z.enum(VITALS), vitalRuleSchema) });

export const rulesChangeSchema = generalSchema
  .partial()
  .extend({ vitals: z.partialRecord(z.enum(VITALS), vitalRuleSchema.partial()).optional() });

export const jobRulesSchema = thresholdsSchema
  .extend({
    critical: z.boolean(),
    /** Replaces the job's own timeout as the time after which a run is stuck. */
    stuckMinutes: minutes,
    mutedRules: z.array(z.enum(JOB_RULES)),
    mustCallTool: phrase,
    mustSucceedTool: phrase,
    summaryContains: phrase,
    summaryExcludes: phrase,
    summaryMatches: pattern,
    summaryDoesNotMatch: pattern,
    maxDurationSeconds: z.number().positive(),
    maxCostUsd: z.number().positive(),
    /**
     * `rerun` runs the job once more after a provider rejects a run that called no tool. With `safeToRepeat`, the job
     * is rerun even if it called a tool.
     */
    rerun: z.boolean(),
    safeToRepeat: z.boolean(),
    /** The job's own mode for each kind of repair, and the tier whose models it may use. */
    repairs: someModesSchema,
    tier: tierNameSchema,
    /**
     * The `stop_run` repair stops a run that costs more than the cap. The `pause_job` repair pauses a job that has
     * spent its budget.
     */
    runCostCapUsd: z.number().positive(),
    jobDailyBudgetUsd: z.number().positive(),
  })
  .partial();

export type VitalRule = z.output<typeof vitalRuleSchema>;
export type Rules = z.output<typeof rulesSchema>;
export type JobRules = z.output<typeof jobRulesSchema>;
/** The rules as they apply to one job. */
export type EffectiveRules = z.output<typeof thresholdsSchema> &
  Omit<JobRules, "mutedRules"> &
  Pick<Rules, "mutedRules">;

export const DEFAULT_RULES: Rules = {
  graceMinutes: 5,
  criticalAfter: 3,
  skipStreak: 3,
  slowFactor: 3,
  slowMinutes: 5,
  spikeFactor: 3,
  silentMinutes: 2,
  dailyBudgetUsd: null,
  remindHours: 4,
  mutedRules: [],
  retiredModels: [],
  vitals: DEFAULT_VITAL_RULES,
};

type RulesChange = z.output<typeof rulesChangeSchema>;

function withChange(rules: Rules, change: RulesChange): Rules {
  const vitals = Object.fromEntries(VITALS.map((name) => [name, { ...rules.vitals[name], ...change.vitals?.[name] }]));
  return { ...rules, ...change, vitals: vitals as Rules["vitals"] };
}

export async function readRules(db: Queryable): Promise<Rules> {
  return withChange(DEFAULT_RULES, ((await readSetting(db, "rules")) ?? {}) as RulesChange);
}

export async function changeRules(db: Queryable, change: RulesChange): Promise<Rules> {
  const rules = withChange(await readRules(db), change);
  const inverted = VITALS.find((name) => isWorse(name, rules.vitals[name].warning, rules.vitals[name].critical));
  if (inverted)
    throw new RequestError(
      "invalid_request",
      `vitals.${inverted}: The warning level must come before the critical one.`,
    );
  await writeSetting(db, "rules", rules);
  return rules;
}

export async function readJobRules(db: Queryable, jobId: string): Promise<JobRules> {
  const [job] = await db
    .select({ rules: jobRules.rules })
    .from(jobs)
    .leftJoin(jobRules, eq(jobRules.jobId, jobs.id))
    .where(eq(jobs.id, jobId));
  if (job === undefined) throw new RequestError("not_found", "There is no such job.");
  return job.rules ?? {};
}

export async function listJobRules(db: Queryable): Promise<Record<string, JobRules>> {
  return Object.fromEntries((await db.select().from(jobRules)).map(({ jobId, rules }) => [jobId, rules as JobRules]));
}

/** Replaces all of the job's own rules. */
export async function writeJobRules(db: Queryable, jobId: string, rules: JobRules): Promise<void> {
  await readJobRules(db, jobId);
  if (Object.keys(rules).length === 0) await db.delete(jobRules).where(eq(jobRules.jobId, jobId));
  else
    await db.insert(jobRules).values({ jobId, rules }).onConflictDoUpdate({ target: jobRules.jobId, set: { rules } });
}

export function effectiveRules(rules: Rules, own: JobRules): EffectiveRules {
  return { ...rules, ...own, mutedRules: [...rules.mutedRules, ...(own.mutedRules ?? [])] };
}
