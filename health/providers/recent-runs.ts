import { createHash } from "node:crypto";
import { type SQL, sql } from "drizzle-orm";
import type { ModelCatalogue } from "@/contract/events.ts";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { epoch } from "@/db/queries/scope.ts";
import { RowCache, versionOf } from "@/db/row-cache.ts";
import type { Gateway } from "../monitored.ts";
import { DAY, MINUTE, PROVIDER_CAUSES } from "../words.ts";
import { type ModelChoice, requestedModel } from "./dependants.ts";
import { modelNameOf, parseModel } from "./names.ts";
import { type ObservedRun, observationsOf } from "./observe.ts";
import type { Observation } from "./types.ts";

type Row = Omit<ObservedRun, "failedCalls" | "requested"> & {
  agentId: string | null;
  payload: { kind?: string; model?: unknown } | null;
  steps: { type: string; name: string | null; preview: string | null; error: string; at: number }[] | null;
};

const LATEST_RUNS = 200;
const RUNS_PER_JOB = 3;
const RUNS_PER_CAUSE = 30;
/** A weekly limit is the longest that a refusal commonly holds. */
const REFUSAL_WINDOW_MS = 8 * DAY;
const LISTED_COLUMNS = sql`xmin, ctid, instance_id, id, job_id, kind, cause, provider, started_at, ended_at`;

const instant = (time: number): SQL => sql`${new Date(time).toISOString()}::timestamptz`;
const textArray = (values: Iterable<unknown>): SQL => sql`${sql.param([...values])}::text[]`;

/** The job may have been given another model since, so this is the last definition before the run `r`, or else the first. */
const PAYLOAD = sql`case when r.provider is null then (
  select jsonb_build_object('kind', v.definition #> '{payload,kind}', 'model', v.definition #> '{payload,model}')
  from job_versions v where v.instance_id = r.instance_id and v.job_id = r.job_id
  order by v.seen_at > r.started_at, abs(extract(epoch from v.seen_at - r.started_at)) limit 1) end`;

const observedRuns = new RowCache<Observation[]>(30_000);

/**
 * Returns what a bounded sample of finished runs showed about models, oldest first. The sample has the gateway's latest
 * runs, each job's latest so that a job that runs rarely is still included, and the latest refusals so that an outage
 * is still seen after its jobs have switched to other models.
 */
export async function observeRecentRuns(
  db: Queryable,
  { id: instanceId, heartbeat }: Gateway,
  catalogue: ModelCatalogue | null,
  now: number,
): Promise<Observation[]> {
  const isPast = sql`started_at <= ${instant(now + MINUTE)}`;
  // Observations also depend on the gateway's time zone and catalogue, and on the job's definition.
  const settings = createHash("sha256")
    .update(JSON.stringify([heartbeat?.timeZone, catalogue]))
    .digest("base64url")
    .slice(0, 8);
  const runVersion = sql`concat(${versionOf("r")}, ${settings}::text, md5((${PAYLOAD})::text))`;
  const listing = sql`
    select r.id, ${runVersion} as version from (
      (select ${LISTED_COLUMNS} from runs where instance_id = ${instanceId} and ${isPast}
       order by started_at desc limit ${LATEST_RUNS})
      union all
      select r.* from jobs j cross join lateral (
        select ${LISTED_COLUMNS} from runs where job_id = j.id and ${isPast} order by started_at desc limit ${RUNS_PER_JOB}) r
      where j.instance_id = ${instanceId} and not j.removed
      union all
      select r.* from unnest(${textArray(PROVIDER_CAUSES)}) c (name) cross join lateral (
        select ${LISTED_COLUMNS} from runs where cause = c.name and instance_id = ${instanceId} and ${isPast}
          and started_at > ${instant(now - REFUSAL_WINDOW_MS)} order by started_at desc limit ${RUNS_PER_CAUSE}) r
    ) r where ended_at is not null and kind <> 'external' and (provider is not null or cause is not null)`;
  const byRun = await observedRuns.load(db, listing, async (ids) =>
    (await readRuns(db, instanceId, ids, runVersion)).map((row) => {
      const isAgent = row.payload?.kind !== "command" && row.payload?.kind !== "script";
      const value = isAgent ? observationsOf(observedRunOf(row, catalogue), heartbeat?.timeZone) : [];
      return { id: row.id, version: row.version, value };
    }),
  );
  return byRun.flat().sort((a, b) => a.at - b.at || Number(a.runId > b.runId) - Number(a.runId < b.runId));
}

function readRuns(
  db: Queryable,
  instanceId: string,
  ids: string[],
  runVersion: SQL,
): Promise<(Row & { version: string })[]> {
  return db.execute<Row & { version: string }>(sql`
    select r.id, ${runVersion} as version, r.job_id as "jobId", r.agent_id as "agentId", r.status, r.cause,
      left(r.error, 4000) as error, r.provider, r.model, r.output_tokens::float8 as "outputTokens",
      ${epoch("r.ended_at")} as "endedAt", ${PAYLOAD} as payload,
      case when r.status <> 'ok' or 'fallback_model' = any(r.flags) then (
        select jsonb_agg(jsonb_build_object('type', s.type, 'name', s.name, 'preview', s.preview, 'error', left(s.error, 4000),
          'at', extract(epoch from coalesce(s.ended_at, s.started_at)) * 1000) order by s.started_at, s.id)
        from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
        where p.instance_id = r.instance_id and p.run_id = r.id and s.type in ('model', 'fallback') and s.error is not null) end as steps
    from runs r where r.instance_id = ${instanceId} and ${isAnyOf(sql`r.id`, ids)} and r.ended_at is not null`);
}

function observedRunOf(row: Row, catalogue: ModelCatalogue | null): ObservedRun {
  const { id, jobId, agentId, status, cause, error, provider, model, outputTokens, endedAt, steps, payload } = row;
  const choice: ModelChoice = { agentId, model: typeof payload?.model === "string" ? payload.model : null };
  const failedCalls = (steps ?? []).flatMap(({ type, name, preview, error, at }) => {
    const called = type === "fallback" ? parseModel(preview) : preview && modelNameOf(preview, name);
    return called ? [{ ...called, error, at }] : [];
  });
  const requested = provider ? undefined : requestedModel(choice, catalogue);
  // Listing the fields is many times faster than spreading a row, and there can be thousands of rows.
  return { id, jobId, status, cause, error, provider, model, outputTokens, endedAt, failedCalls, requested };
}

/**
 * Finds the latest success of each model whose last observation is a refusal. The sample reaches further back for
 * refusals than for successes, so without this it could miss a recovery.
 */
export async function loadLaterSuccesses(
  db: Queryable,
  instanceId: string,
  observations: readonly Observation[],
  now: number,
): Promise<Observation[]> {
  const latest = new Map(observations.map((item) => [`${item.provider}/${item.model}`, item]));
  const refused = [...latest.values()].filter(
    ({ refusal, model, at }) => refusal && model && now - at < REFUSAL_WINDOW_MS,
  );
  if (refused.length === 0) return [];
  const names = JSON.stringify(refused.map(({ provider, model, at }) => ({ provider, model, at: new Date(at) })));
  const rows = await db.execute<Pick<Observation, "provider" | "model" | "at" | "runId" | "jobId">>(sql`
    select m.provider, m.model, r.id as "runId", r.job_id as "jobId", (extract(epoch from r.ended_at) * 1000)::float8 as at
    from jsonb_to_recordset(${names}::text::jsonb) m (provider text, model text, at timestamptz) cross join lateral (
      select id, job_id, ended_at from runs where model = m.model and started_at > m.at and started_at <= ${instant(now + MINUTE)}
        and instance_id = ${instanceId} and lower(provider) = m.provider and status = 'ok' order by started_at desc limit 1) r`);
  return [...rows];
}
