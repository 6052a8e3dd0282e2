import { and, eq, sql } from "drizzle-orm";
import { z } from "zod";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { PIPELINE_STATES } from "@/db/enums.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { RequestError } from "@/db/request-error.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { pipelines } from "@/db/schema/pipelines.ts";
import { type PipelineSaving, type RunSample, savingOf } from "./pipelines-saving.ts";

/* Stores and lists the state of each job's pipeline, which `tidewatch` reports from the gateway's host. */

export const MAX_PROBLEMS = 20;
export const MAX_PROBLEM_LENGTH = 500;
const RUNS_BEFORE = 50;
const RUNS_AFTER = 1000;

const line = (length: number) =>
  z
    .string()
    .max(length)
    .regex(/^[^\p{Cc}\p{Cs}]+$/u, "Must be one line of text");

export const pipelineReportSchema = z.strictObject({
  state: z.enum(PIPELINE_STATES),
  file: line(4096),
  problems: z.array(line(MAX_PROBLEM_LENGTH)).max(MAX_PROBLEMS).default([]),
});
export type PipelineReport = z.infer<typeof pipelineReportSchema>;

export interface Pipeline extends PipelineReport {
  instanceId: string;
  instanceName: string;
  jobId: string;
  jobName: string;
  /** When the pipeline reached its state. */
  changedAt: number;
  /** Null unless the job is converted. */
  saving: PipelineSaving | null;
}

type StoredPipeline = Omit<Pipeline, "changedAt" | "saving"> & {
  reportedAt: number;
  /** The kind of the job's payload, and when it became that kind. The time is null if it never had another. */
  payloadKind: string | null;
  switchedAt: number | null;
};

/** Lists the pipelines of the jobs that still exist: ready ones first, then drafts, then converted ones. */
export async function listPipelines(db: Queryable, instanceIds: string[] | undefined): Promise<Pipeline[]> {
  const versions = sql`from job_versions v where v.instance_id = j.instance_id and v.job_id = j.id`;
  const rows = await db.execute<StoredPipeline & Record<string, unknown>>(sql`
    select p.instance_id as "instanceId", i.name as "instanceName", p.job_id as "jobId", j.name as "jobName", p.state, p.file,
      to_jsonb(p.problems) as problems, ${epoch("p.reported_at")} as "reportedAt",
      j.definition #>> '{payload,kind}' as "payloadKind",
      (select ${epoch("min(v.seen_at)")} ${versions} and v.seen_at > (
        select max(v.seen_at) ${versions} and v.definition #> '{payload,kind}' is distinct from j.definition #> '{payload,kind}')) as "switchedAt"
    from pipelines p join jobs j on j.instance_id = p.instance_id and j.id = p.job_id join instances i on i.id = p.instance_id
    where not j.removed and ${instanceIds ? isAnyOf(sql`p.instance_id`, instanceIds) : sql`true`}
    order by j.name, j.id`);
  const found: Pipeline[] = [];
  for (const row of rows) {
    const { instanceId, instanceName, jobId, jobName, file } = row;
    const { state, changedAt } = currentState(row);
    const problems = state === "drafted" ? row.problems : [];
    const saving = state === "converted" ? await measureSaving(db, jobId, changedAt) : null;
    found.push({ instanceId, instanceName, jobId, jobName, state, changedAt, file, problems, saving });
  }
  const rank = ({ state }: Pipeline): number => ["ready", "drafted", "converted"].indexOf(state);
  return found.sort((a, b) => rank(a) - rank(b));
}

/**
 * The job's own definition overrules the reported state, because a job can be converted or restored while the server
 * cannot be reached. A gateway without the plugin sends its definitions only with an import, so until then the reported
 * state is used.
 */
function currentState(row: StoredPipeline): Pick<Pipeline, "state" | "changedAt"> {
  const { state, reportedAt, payloadKind, switchedAt } = row;
  const isCommand = payloadKind === "command";
  if (switchedAt === null || switchedAt <= reportedAt || isCommand === (state === "converted"))
    return { state, changedAt: reportedAt };
  return { state: isCommand ? "converted" : "ready", changedAt: switchedAt };
}

async function measureSaving(db: Queryable, jobId: string, convertedAt: number): Promise<PipelineSaving> {
  const sample = (isAfter: boolean) =>
    db.execute<RunSample>(sql`
      select cost_usd as "costUsd", cost_source is not distinct from 'estimated' as "isCostEstimated", duration_ms::float8 as "durationMs"
      from runs where job_id = ${jobId} and status = 'ok' and started_at ${sql.raw(isAfter ? ">=" : "<")} ${timestamp(convertedAt)}
      order by started_at desc limit ${isAfter ? RUNS_AFTER : RUNS_BEFORE}`);
  return savingOf(await sample(false), await sample(true));
}

/** A report that repeats the current one keeps its time, so that the runs since a conversion stay the same. */
export async function recordPipeline(
  db: Queryable,
  jobId: string,
  report: PipelineReport,
  now: number,
): Promise<Pipeline> {
  const [job] = await db
    .select({ instanceId: jobs.instanceId })
    .from(jobs)
    .where(and(eq(jobs.id, jobId), eq(jobs.removed, false)));
  if (job === undefined) throw new RequestError("not_found", "There is no such job.");
  const read = async () => (await listPipelines(db, [job.instanceId])).find((pipeline) => pipeline.jobId === jobId);
  const previous = await read();
  const values = { ...report, reportedAt: previous?.state === report.state ? previous.changedAt : now };
  await db
    .insert(pipelines)
    .values({ ...job, jobId, ...values })
    .onConflictDoUpdate({ target: [pipelines.instanceId, pipelines.jobId], set: values });
  const pipeline = await read();
  if (pipeline === undefined) throw new RequestError("not_found", "There is no such job.");
  return pipeline;
}
