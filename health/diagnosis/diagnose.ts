import { eq } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import type { Rule } from "@/db/enums.ts";
import { lacksSavedSuccesses } from "@/db/n8n.ts";
import { findJob } from "@/db/queries/jobs.ts";
import { findRun } from "@/db/queries/runs.ts";
import { instances } from "@/db/schema/instances.ts";
import type { JobRow } from "@/db/schema/jobs.ts";
import { type Definition, type Gateway, gatewayOf, type State } from "../monitored.ts";
import { effectiveRules, readJobRules, readRules } from "../settings.ts";
import { EpisodeFinder } from "./episodes.ts";
import type { Episode, Evidence } from "./evidence.ts";
import { explain } from "./explain.ts";
import { loadBoots, loadNearbyRuns, loadOpenIncidents, loadPairs, loadRepairs, loadVersions } from "./load.ts";
import { type Diagnosis, OUTCOME_PROBLEMS, PROBLEMS_BY_RULE, type Problem } from "./types.ts";

interface Subject {
  job: JobRow;
  gateway: Gateway;
  finder: EpisodeFinder;
}

/** Explains why a job is failing, or why it last did. Returns undefined if there is no such job. */
export async function diagnoseJob(db: Queryable, jobId: string, now: number): Promise<Diagnosis | undefined> {
  const subject = await loadSubject(db, jobId, now);
  if (subject === undefined) return undefined;
  const current = await findCurrentEpisode(db, subject);
  if (current) return diagnoseEpisode(db, subject, current);
  const { job, finder } = subject;
  const since = await finder.searchLimit();
  const last = await finder.last(problemsOf(job), since);
  if (last) return diagnoseEpisode(db, subject, last);
  const [latest, lastSuccess, incidents] = await Promise.all([
    finder.latest(),
    finder.lastSuccess(since),
    loadOpenIncidents(db, job),
  ]);
  const hasRuns = latest !== undefined;
  return explain({ ...baseEvidence(subject), hasRuns, lastSuccess, incidents, isSearchCut: since !== undefined });
}

/** Like `diagnoseJob`, but returns undefined unless the job is failing now, and so searches no history. */
export async function diagnoseIfFailing(db: Queryable, jobId: string, now: number): Promise<Diagnosis | undefined> {
  const subject = await loadSubject(db, jobId, now);
  const episode = subject && (await findCurrentEpisode(db, subject));
  return subject && episode && diagnoseEpisode(db, subject, episode);
}

/** Explains the streak that the incident's newest run belongs to, even if the job has had others since. */
export async function diagnoseIncident(
  db: Queryable,
  { rule, runIds: [runId] }: { rule: Rule; runIds: readonly string[] },
  now: number,
): Promise<Diagnosis | undefined> {
  const problem = PROBLEMS_BY_RULE[rule];
  if (problem === undefined || runId === undefined) return undefined;
  const run = await findRun(db, runId);
  const subject = run?.jobId ? await loadSubject(db, run.jobId, now) : undefined;
  // A run that hung and then failed is explained as a failure.
  const episode =
    run &&
    (await subject?.finder.containing(problem === "stuck" && run.status !== "running" ? "failed" : problem, run.id));
  return subject && episode && diagnoseEpisode(db, subject, episode, rule);
}

async function loadSubject(db: Queryable, jobId: string, now: number): Promise<Subject | undefined> {
  const job = await findJob(db, jobId);
  if (job === undefined) return undefined;
  const [instance] = await db.select().from(instances).where(eq(instances.id, job.instanceId));
  const gateway = instance && gatewayOf(instance, now);
  return gateway && { job, gateway, finder: new EpisodeFinder(db, gateway, job.id) };
}

/** A best-effort delivery is allowed to fail. */
function problemsOf(job: JobRow): Problem[] {
  const definition: Definition | null = job.definition;
  return OUTCOME_PROBLEMS.filter((problem) => problem !== "undelivered" || definition?.delivery?.bestEffort !== true);
}

async function findCurrentEpisode(db: Queryable, { job, finder }: Subject): Promise<Episode | undefined> {
  const [rules, own, incidents] = await Promise.all([
    readRules(db),
    readJobRules(db, job.id),
    loadOpenIncidents(db, job),
  ]);
  // If n8n does not save a workflow's successes, no stored run ever ends its streak of failures. So it counts as
  // failing only while it has an incident.
  if (lacksSavedSuccesses(job.definition) && incidents.length === 0) return undefined;
  const ifReported = async (problem: Problem): Promise<Episode | undefined> =>
    incidents.some(({ rule }) => PROBLEMS_BY_RULE[rule] === problem) ? finder.open(problem) : undefined;
  return (
    (await ifReported("stuck")) ??
    (await finder.current(problemsOf(job), effectiveRules(rules, own).skipStreak)) ??
    (await ifReported("loop")) ??
    (await ifReported("blocked")) ??
    (await ifReported("spike")) ??
    (await ifReported("slow"))
  );
}

function baseEvidence({ job, gateway }: Subject): Evidence {
  const { id, name, instanceId, definition, removed, enabled } = job;
  const state: State | null = job.state;
  const { payload }: Definition = definition ?? {};
  const status = removed ? "removed" : enabled ? "enabled" : "paused";
  return {
    job: { id, name, instanceId, instanceName: gateway.name, status },
    isExternal: gateway.isExternal,
    callsModel: !gateway.isExternal && !["command", "script"].includes(payload?.kind ?? ""),
    pollsJobs: gateway.heartbeat?.cronSource === "files",
    definition,
    lastError: state?.lastError,
    hasRuns: true,
    isSearchCut: false,
    versions: [],
    boots: [],
    repairs: [],
    pairs: [],
    nearby: [],
    incidents: [],
  };
}

/**
 * The suggested next step is based on that of the first open incident with the episode's problem, so an incident of the
 * given `rule` is sorted first.
 */
async function diagnoseEpisode(db: Queryable, subject: Subject, episode: Episode, rule?: Rule): Promise<Diagnosis> {
  const { job, gateway, finder } = subject;
  const since = await finder.searchLimit(episode.first);
  const earlier = await finder.before(episode, since);
  const [versions, boots, repairs, pairs, nearby, incidents] = await Promise.all([
    loadVersions(db, job),
    loadBoots(db, job.instanceId, (earlier?.latest ?? episode.goodBefore ?? episode.first).startedAt),
    loadRepairs(db, job, gateway.offsetMs),
    loadPairs(db, episode),
    loadNearbyRuns(db, job, episode),
    loadOpenIncidents(db, job),
  ]);
  incidents.sort((a, b) => Number(b.rule === rule) - Number(a.rule === rule));
  const loaded = { episode, earlier, versions, boots, repairs, pairs, nearby, incidents };
  return explain({ ...baseEvidence(subject), ...loaded, isSearchCut: since !== undefined });
}
