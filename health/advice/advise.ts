import { createHash } from "node:crypto";
import { and, eq, inArray } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { ADVICE_KINDS, type AdviceKind } from "@/db/enums.ts";
import { RequestError } from "@/db/request-error.ts";
import { dismissals } from "@/db/schema/maintenance.ts";
import { readRules } from "../settings.ts";
import { MINUTE, truncate } from "../words.ts";
import { type Change, fingerprintOf, shortIdOf } from "./changes.ts";
import { failingDeliveries } from "./deliveries.ts";
import { failingJobs } from "./failures.ts";
import type { Suggestion } from "./input.ts";
import { type GatewayVersion, listGatewayVersions } from "./input-version.ts";
import { loadAdviceInput } from "./load.ts";
import { modelProblems } from "./models.ts";
import { combinableJobs, duplicates } from "./overlaps.ts";
import { scriptableJobs } from "./pipelines.ts";
import { overloadedSchedules, scheduleMistakes } from "./schedules.ts";
import { silentJobs } from "./silent-jobs.ts";
import { nearTimeouts } from "./timeouts.ts";

export interface Advice {
  /** The id does not change while the advice is about the same thing and the same jobs. */
  id: string;
  /** A hash of the id, to type after `tidewatch apply`. */
  shortId: string;
  kind: AdviceKind;
  instanceId: string;
  instanceName: string;
  jobIds: string[];
  jobNames: string[];
  title: string;
  evidence: string[];
  runIds: string[];
  monthlySavingUsd: number | null;
  expectedAt: number | null;
  remedy: string;
  command: string;
  /** Null if `tidewatch apply` cannot act on the advice. */
  change: Change | null;
  isSafe: boolean;
  dismissed: boolean;
}

type CalculatedAdvice = Omit<Advice, "dismissed">;

interface StoredAdvice {
  /** Identifies the input that the advice was calculated from. Undefined if that could not be told cheaply. */
  version: string | undefined;
  calculatedAt: number;
  items: CalculatedAdvice[];
  /** When the advice was last asked for, other than by the background task. */
  requestedAt: number;
}

const RULES = [
  failingDeliveries,
  nearTimeouts,
  modelProblems,
  duplicates,
  scheduleMistakes,
  overloadedSchedules,
  scriptableJobs,
  combinableJobs,
];
/** These rules see the suggestions of the others, and leave out a job that already has a more specific one. */
const GENERAL_RULES = [failingJobs, silentJobs];
const MAX_RUN_IDS = 20;
/** Some advice looks ahead from the time of its calculation, so it is calculated again even if its input is the same. */
const MAX_AGE_MS = 10 * MINUTE;
/** The background task leaves alone the advice that nobody has asked for in this long. */
const IN_USE_MS = 30 * MINUTE;

// Next.js bundles pages and routes separately. This global lets them share the advice with the background task.
const shared = globalThis as { tidewatchAdvice?: Map<string, StoredAdvice> };
shared.tidewatchAdvice ??= new Map();
/** By instance id. Every use compares the version with the database's, so replicas need not tell each other of changes. */
const storedAdvice = shared.tidewatchAdvice;

const hashOf = (...parts: string[]): string => createHash("sha256").update(parts.join("\0")).digest("hex").slice(0, 10);

/** An advice id has three segments: the instance id, a hash of the advice's subject, and a hash of its job ids. */
const segmentsOf = (id: string): string[] => id.split(".");

/** Kinds that mean something is broken come first. Within a kind, the largest saving comes first. */
export async function listAdvice(db: Queryable, instanceIds: string[] | undefined, now: number): Promise<Advice[]> {
  const [found, rows] = await Promise.all([
    currentAdvice(db, instanceIds, now, { maxAgeMs: MAX_AGE_MS, isRequested: true }),
    db.select().from(dismissals),
  ]);
  const dismissed = new Set(rows.map(({ instanceId, subject, jobId }) => instanceId + subject + jobId));
  const isDismissed = ({ id, instanceId, jobIds }: CalculatedAdvice): boolean => {
    const [, subject] = segmentsOf(id);
    return jobIds.every((jobId) => dismissed.has(instanceId + subject + jobId));
  };
  const rank = ({ kind }: Advice): number => ADVICE_KINDS.indexOf(kind);
  return found
    .map((advice) => ({ ...advice, dismissed: isDismissed(advice) }))
    .sort((a, b) => rank(a) - rank(b) || (b.monthlySavingUsd ?? 0) - (a.monthlySavingUsd ?? 0));
}

/** Calculates the advice in use that has changed or will soon be too old, so that the next request seldom has to. */
export async function refreshAdvice(db: Queryable, now: number): Promise<void> {
  const inUse = [...storedAdvice].flatMap(([id, { requestedAt }]) => (now - requestedAt < IN_USE_MS ? id : []));
  if (inUse.length > 0) await currentAdvice(db, inUse, now, { maxAgeMs: MAX_AGE_MS - 2 * MINUTE, isRequested: false });
}

async function currentAdvice(
  db: Queryable,
  instanceIds: string[] | undefined,
  now: number,
  { maxAgeMs, isRequested }: { maxAgeMs: number; isRequested: boolean },
): Promise<CalculatedAdvice[]> {
  const [{ retiredModels }, gateways] = await Promise.all([readRules(db), listGatewayVersions(db, instanceIds)]);
  const found: CalculatedAdvice[] = [];
  for (const gateway of gateways) {
    const version = gateway.rowsVersion === null ? undefined : JSON.stringify([gateway, retiredModels]);
    let advice = storedAdvice.get(gateway.id);
    if (version === undefined || advice?.version !== version || Math.abs(now - advice.calculatedAt) > maxAgeMs) {
      const input = await loadAdviceInput(db, gateway, retiredModels, now);
      const specific = RULES.flatMap((rule) => rule(input));
      const general = GENERAL_RULES.flatMap((rule) => rule(input, specific));
      const items = [...specific, ...general].map((suggestion) => adviceOf(suggestion, gateway));
      advice = { version, calculatedAt: now, items, requestedAt: advice?.requestedAt ?? now };
      storedAdvice.set(gateway.id, advice);
    }
    if (isRequested) advice.requestedAt = now;
    found.push(...advice.items);
  }
  return found;
}

export async function setDismissed(db: Queryable, id: string, dismissed: boolean, now: number): Promise<Advice> {
  const [instanceId = "", subject = ""] = segmentsOf(id);
  const advice = (await listAdvice(db, [instanceId], now)).find((finding) => finding.id === id);
  if (advice === undefined) throw new RequestError("not_found", "There is no such advice, or it no longer applies.");
  const { jobIds } = advice;
  if (dismissed)
    await db
      .insert(dismissals)
      .values(jobIds.map((jobId) => ({ instanceId, subject, jobId })))
      .onConflictDoNothing();
  else
    await db
      .delete(dismissals)
      .where(
        and(eq(dismissals.instanceId, instanceId), eq(dismissals.subject, subject), inArray(dismissals.jobId, jobIds)),
      );
  return { ...advice, dismissed };
}

function adviceOf(suggestion: Suggestion, instance: GatewayVersion): CalculatedAdvice {
  const {
    kind,
    about = "",
    jobs,
    title,
    evidence,
    runIds = [],
    monthlySavingUsd,
    expectedAt,
    remedy,
    commands,
    change,
    isSafe = false,
  } = suggestion;
  const [subject, jobIds] = [hashOf(kind, about), jobs.map(({ id }) => id)];
  const id = [instance.id, subject, hashOf(...jobIds.toSorted())].join(".");
  const seen = jobs.map(({ sourceId, definition }) => ({ sourceId, fingerprint: fingerprintOf(sourceId, definition) }));
  return {
    id,
    shortId: shortIdOf(id),
    kind,
    instanceId: instance.id,
    instanceName: instance.name,
    jobIds,
    jobNames: jobs.map(({ name }) => name),
    title: truncate(title, 300),
    evidence,
    runIds: runIds.slice(0, MAX_RUN_IDS),
    monthlySavingUsd: monthlySavingUsd ? Number(monthlySavingUsd.toFixed(4)) : null,
    expectedAt: expectedAt ?? null,
    remedy,
    command: commands.join("\n"),
    change: change ? { ...change, jobs: seen } : null,
    isSafe,
  };
}
