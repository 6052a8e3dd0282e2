import {
  and,
  arrayOverlaps,
  asc,
  desc,
  eq,
  getTableColumns,
  gte,
  ilike,
  inArray,
  lt,
  or,
  type SQL,
  type SQLWrapper,
  sql,
} from "drizzle-orm";
import { cancelledSql } from "../cancelled.ts";
import type { Database, Queryable } from "../client.ts";
import type { FlagEvidence, Review, RunFlag, SuspectCheck, Task, Verdict } from "../enums.ts";
import { isUnpriced } from "../rollups.ts";
import { instances } from "../schema/instances.ts";
import { jobs } from "../schema/jobs.ts";
import { type RunRow, runAliases, runs } from "../schema/runs.ts";
import { type Page, pageOf } from "./cursor.ts";
import { scanForPage } from "./run-index-scans.ts";
import { scanOrSort } from "./run-list-plan.ts";
import { orderOf } from "./run-order.ts";
import type { RunFilters, RunQuery } from "./run-query.ts";
import { isAvoidable } from "./savings.ts";
import { isSilent } from "./silent.ts";
import { hasAnyTag } from "./tags.ts";

/** A run as the API returns it. db/schema/runs.ts describes each column, including those that are left out. */
export type Run = Omit<
  RunRow,
  "parentPartId" | "hasImportedOutcome" | "sequenced" | "dueAt" | "slotEndsAt" | "prunedEventCount"
> & {
  instanceName: string;
  jobName: string | null;
  parentRunId: string | null;
  /** The check that made the run `suspect`. */
  suspectCheck: SuspectCheck | null;
  verdict: Verdict | null;
  /** Null unless the run is of a cluster job. */
  tasks: Task[] | null;
  /** True once every expected report has arrived or the wait for it has ended. A late event can still correct the run. */
  settled: boolean;
  /** Retention has deleted the run's steps and events. The run's totals still include them. */
  timelinePruned: boolean;
};

const {
  parentPartId: _parentPartId,
  hasImportedOutcome: _hasImportedOutcome,
  sequenced: _sequenced,
  dueAt: _dueAt,
  slotEndsAt: _slotEndsAt,
  prunedEventCount: _prunedEventCount,
  ...publicColumns
} = getTableColumns(runs);

/** The flags that the health check added, with their evidence. */
const reviewFlags = sql`jsonb_strip_nulls(jsonb_build_object('slow', ${runs.review} -> 'slow', 'suspect', ${runs.review} -> 'suspect', 'duplicate', ${runs.review} -> 'duplicate'))`;

const runColumns = {
  ...publicColumns,
  flags: sql<
    RunFlag[]
  >`to_jsonb(array(select unnest(${runs.flags}) union select jsonb_object_keys(${reviewFlags}) order by 1))`,
  costSource: sql<
    RunRow["costSource"]
  >`coalesce(${runs.costSource}, case when ${runs.costUsd} is not null then 'reported' end)`,
  evidence: sql<FlagEvidence>`${reviewFlags} || (${runs.evidence} - 'suspectCheck' - 'verdict')`,
  verdict: sql<Verdict | null>`(${runs.evidence} -> 'verdict') - 'overruled'`,
  review: sql<Review>`${runs.review} - 'suspectCheck' - 'isRecalculated' - 'tasks'`,
  tasks: sql<Task[] | null>`${runs.review} -> 'tasks'`,
  suspectCheck: sql<SuspectCheck | null>`case when ${runs.evidence} ? 'suspect' then ${runs.evidence} else ${runs.review} end ->> 'suspectCheck'`,
  instanceName: instances.name,
  jobName: jobs.name,
  parentRunId: sql<
    string | null
  >`(select p.run_id from run_parts p where p.instance_id = ${runs.instanceId} and p.id = ${runs.parentPartId})`,
  settled: sql<boolean>`${runs.dueAt} is null`,
  timelinePruned: sql<boolean>`${runs.prunedEventCount} > 0`,
};

const isJobOfRun = and(eq(jobs.instanceId, runs.instanceId), eq(jobs.id, runs.jobId));

const COST_FILTERS = {
  unknown: isUnpriced("runs"),
  estimated: "runs.cost_source = 'estimated'",
  avoidable: isAvoidable("runs"),
};

export async function listRuns(db: Database, query: RunQuery): Promise<Page<Run>> {
  const { sort, order, limit } = query;
  const { value, ordering, isAfterCursor } = orderOf(query);
  const filter = and(...(await filtersOf(db, query)));
  const read = (from: Queryable, condition: SQL | undefined) =>
    selectRuns(from, value)
      .where(condition)
      .orderBy(...ordering)
      .limit(limit + 1);
  const readIds = (from: Queryable, ids: SQLWrapper) => read(from, sql`${runs.id} = any(array(${ids}))`);
  const sortMatches = (from: Queryable) => {
    const condition = and(filter, isAfterCursor);
    if (sort === "startedAt") return read(from, condition);
    // Every match is read, so the page's ids are selected first. Postgres drops a left join that the order does not use.
    const ids = from
      .select({ id: runs.id })
      .from(runs)
      .leftJoin(instances, eq(instances.id, runs.instanceId))
      .leftJoin(jobs, isJobOfRun)
      .where(condition);
    return readIds(from, ids.orderBy(...ordering).limit(limit + 1));
  };
  const scan = scanForPage(query, filter);
  const rows =
    scan === undefined
      ? await sortMatches(db)
      : filter === undefined
        ? await readIds(db, scan)
        : await scanOrSort(db, filter, limit, { scan: (tx) => readIds(tx, scan), sort: sortMatches });
  const page = pageOf(rows, limit, ({ run, sortValue }) => [`${sort} ${order}`, sortValue, run.startedAt, run.id]);
  return { ...page, items: page.items.map(({ run }) => run) };
}

/** If the run has been merged into another, returns that other run. */
export async function findRun(db: Queryable, id: string): Promise<Run | undefined> {
  if (!/^\w+$/.test(id)) return undefined;
  const [direct] = await selectRuns(db).where(eq(runs.id, id));
  if (direct) return direct.run;
  const aliased = db.select({ runId: runAliases.runId }).from(runAliases).where(eq(runAliases.id, id));
  const [merged] = await selectRuns(db).where(inArray(runs.id, aliased));
  return merged?.run;
}

export async function listRunsById(db: Queryable, ids: string[]): Promise<Run[]> {
  const rows = await selectRuns(db).where(inArray(runs.id, ids)).orderBy(desc(runs.startedAt));
  return rows.map(({ run }) => run);
}

export async function listChildRuns(db: Queryable, parent: Run): Promise<Run[]> {
  const rows = await selectRuns(db)
    .where(and(eq(runs.instanceId, parent.instanceId), inArray(runs.parentPartId, partIdsOf(parent))))
    .orderBy(asc(runs.startedAt));
  return rows.map(({ run }) => run);
}

export function partIdsOf({ instanceId, id }: Pick<Run, "instanceId" | "id">): SQL {
  return sql`(select id from run_parts where instance_id = ${instanceId} and run_id = ${id})`;
}

function selectRuns(db: Queryable, sortValue: SQL<string | number> = sql`0`) {
  return db
    .select({ run: runColumns, sortValue })
    .from(runs)
    .innerJoin(instances, eq(instances.id, runs.instanceId))
    .leftJoin(jobs, isJobOfRun);
}

function toolCallFilter({ tool, outcome }: RunFilters): SQL | undefined {
  if (tool === undefined && outcome === undefined) return undefined;
  return sql`exists (
    select from run_parts p join steps s on s.instance_id = p.instance_id and s.part_id = p.id
    where p.instance_id = runs.instance_id and p.run_id = runs.id and s.type in ('tool', 'block')
      and ${tool === undefined ? sql`true` : sql`s.name = ${tool}`} and ${outcome === undefined ? sql`true` : sql`s.outcome = ${outcome}`})`;
}

/** Returns the conditions on a row of `runs` that make it match the filters. */
export async function filtersOf(db: Queryable, query: RunFilters): Promise<(SQL | undefined)[]> {
  const { instance, job, status, kind, cause, flag, from, to, q, model, agent, cost } = query;
  // Jobs are looked up first, so that the planner sees their ids and can use the index of runs by job.
  const ofJobs = async (condition: SQL | undefined): Promise<SQL> =>
    inArray(
      runs.jobId,
      (await db.select({ id: jobs.id }).from(jobs).where(condition)).map(({ id }) => id),
    );
  const pattern = `%${q?.replace(/[\\%_]/g, "\\$&")}%`;
  return [
    instance && inArray(runs.instanceId, instance),
    job && (await ofJobs(or(inArray(jobs.id, job), inArray(jobs.sourceId, job)))),
    query.tag && (await ofJobs(hasAnyTag(jobs.id, query.tag))),
    status && inArray(runs.status, status),
    query.cancelled && sql.raw(`${query.cancelled === "only" ? "" : "not "}${cancelledSql("runs")}`),
    kind && inArray(runs.kind, kind),
    cause && inArray(runs.cause, cause),
    // Only a failed delivery gives a successful run a cause. Saying so lets the planner use the small indexes of the rest.
    cause?.includes("delivery") === false ? sql`${runs.status} <> 'ok'` : undefined,
    // The explicit checks for non-empty values let the planner use the partial indexes on these columns.
    flag &&
      or(
        and(sql`${runs.flags} <> '{}'`, arrayOverlaps(runs.flags, flag)),
        sql`(${runs.review} <> '{}' and ${runs.review} ?| ${sql.param(flag)}::text[])`,
      ),
    toolCallFilter(query),
    model === undefined ? undefined : eq(runs.model, model),
    agent === undefined ? undefined : eq(runs.agentId, agent),
    cost && sql.raw(COST_FILTERS[cost]),
    query.only && sql`${runs.jobId} is not null`,
    query.reply && sql.raw(isSilent("runs")),
    from === undefined ? undefined : gte(runs.startedAt, from),
    to === undefined ? undefined : lt(runs.startedAt, to),
    q
      ? or(
          await ofJobs(ilike(jobs.name, pattern)),
          ilike(runs.error, pattern),
          ilike(runs.summary, pattern),
          eq(runs.id, q),
        )
      : undefined,
  ];
}
