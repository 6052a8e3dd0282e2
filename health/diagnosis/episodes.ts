import { type SQL, sql } from "drizzle-orm";
import { cancelledSql } from "@/db/cancelled.ts";
import type { Queryable } from "@/db/client.ts";
import { epoch, timestamp } from "@/db/queries/scope.ts";
import { IDLE_HEARTBEAT } from "../history/summary.ts";
import { isSettled, PAST_RUN_COLUMNS } from "../history/windows.ts";
import type { Gateway } from "../monitored.ts";
import type { Episode, JobRun } from "./evidence.ts";
import { SEARCHED_RUNS } from "./explain.ts";
import { isSameFailure } from "./same-failure.ts";
import type { Problem } from "./types.ts";

export const JOB_RUN_COLUMNS = sql`${PAST_RUN_COLUMNS}, r.model`;

const RECENT_RUNS = 100;
const MAX_EARLIER_CANDIDATES = 200;
/** A heartbeat run that OpenClaw skipped by design, because it had no recipient or nothing to do. */
const IS_IDLE = sql`(r.status = 'skipped' and r.kind = 'heartbeat' and coalesce(r.error, '') ~ ${IDLE_HEARTBEAT.source})`;
const IS_OK = sql`r.status = 'ok'`;
const IS_SUSPECT = sql`(r.flags && '{suspect,loop}' or r.review ?| '{suspect,assertion}')`;
const HAS_STARTED = sql`r.status not in ('skipped', 'missed', 'running')`;
const IS_STUCK = sql`r.status = 'running'
  and r.id in (select unnest(run_ids) from incidents where rule = 'stuck' and resolved_at is null)`;
const IS_LOOP = sql`r.evidence ? 'loop'`;

/** SQL conditions on a run `r`. A `bad` run has the problem, and a `good` run shows that the job is free of it. */
interface Conditions {
  bad: SQL;
  good: SQL;
  /** If set, an episode begins at a run that meets it, and any success before that run is a good run. */
  start?: SQL;
}

const successesWith = (mark: SQL): Conditions => ({
  bad: sql`${IS_OK} and ${mark}`,
  good: sql`${IS_OK} and not ${mark}`,
});

/** A run that is neither bad nor good, such as a cancelled one, neither ends an episode nor adds to it. */
export const CONDITIONS: Readonly<Record<Problem, Conditions>> = {
  failed: {
    bad: sql`r.status <> 'ok' and r.status in ('failed', 'timed_out', 'interrupted') and not ${sql.raw(cancelledSql("r"))}`,
    good: IS_OK,
  },
  missed: { bad: sql`r.status = 'missed'`, good: sql`(${HAS_STARTED} or ${IS_IDLE})` },
  skipped: { bad: sql`r.status = 'skipped' and not ${IS_IDLE}`, good: HAS_STARTED },
  undelivered: {
    bad: sql`${IS_OK} and r.delivery = 'failed'`,
    good: sql`(r.delivery = 'delivered' or ${IS_OK} and r.delivery not in ('failed', 'suppressed'))`,
  },
  suspect: successesWith(IS_SUSPECT),
  stuck: { start: IS_STUCK, bad: IS_STUCK, good: sql`false` },
  loop: { bad: IS_LOOP, good: sql`${IS_OK} and not ${IS_LOOP}` },
  blocked: {
    start: sql`r.review ? 'newBlock'`,
    bad: sql`r.block_count > 0`,
    good: sql`${IS_OK} and r.block_count = 0`,
  },
  slow: successesWith(sql`r.review ? 'slow'`),
  spike: successesWith(sql`r.review ? 'spike'`),
};

const positionOf = ({ startedAt, id }: JobRun): SQL => sql`(${timestamp(startedAt)}, ${id})`;
const before = (run: JobRun | undefined): SQL => (run ? sql`(r.started_at, r.id) < ${positionOf(run)}` : sql`true`);
const after = (run: JobRun | undefined): SQL => (run ? sql`(r.started_at, r.id) > ${positionOf(run)}` : sql`true`);

/** Finds episodes among one job's runs. Every query reads a range of the index of that job's runs. */
export class EpisodeFinder {
  readonly #db: Queryable;
  readonly #jobId: string;
  readonly #from: SQL;

  constructor(db: Queryable, gateway: Gateway, jobId: string) {
    this.#db = db;
    this.#jobId = jobId;
    this.#from = sql`from runs r where r.job_id = ${jobId} and (r.due_at is not null or ${isSettled(gateway)})`;
  }

  #list(condition: SQL, order: "asc" | "desc", limit: number): Promise<JobRun[]> {
    const direction = sql.raw(order);
    return this.#db.execute<JobRun>(
      sql`select ${JOB_RUN_COLUMNS} ${this.#from} and ${condition} order by r.started_at ${direction}, r.id ${direction} limit ${limit}`,
    );
  }

  async #find(condition: SQL, order: "asc" | "desc" = "desc"): Promise<JobRun | undefined> {
    return (await this.#list(condition, order, 1))[0];
  }

  /** Returns the start of the oldest run that a search reads, or undefined if it reads them all. */
  async searchLimit(from?: JobRun): Promise<number | undefined> {
    const [oldest] = await this.#db.execute<{ at: number }>(sql`
      select ${epoch("r.started_at")} as at from runs r where r.job_id = ${this.#jobId} and ${before(from)}
      order by r.started_at desc offset ${SEARCHED_RUNS} limit 1`);
    return oldest?.at;
  }

  latest(): Promise<JobRun | undefined> {
    return this.#find(sql`r.status <> 'running'`);
  }

  lastSuccess(since = 0): Promise<JobRun | undefined> {
    return this.#find(sql`${IS_OK} and r.started_at >= ${timestamp(since)}`);
  }

  /** Returns the episode that has not ended. Of several, it is the one with the newest bad run. */
  async current(problems: readonly Problem[], minSkips: number): Promise<Episode | undefined> {
    // Most jobs never deliver or skip, and without a bound each of their runs would be read to find that out.
    const isRecent = sql`r.started_at >= coalesce((select min(started_at) from (
      select started_at from runs where job_id = ${this.#jobId} order by started_at desc limit ${RECENT_RUNS}) recent), '-infinity')`;
    const found = await Promise.all(
      problems.map(async (problem) => {
        const { bad, good } = CONDITIONS[problem];
        const [run] = await this.#db.execute<JobRun & { isBad: boolean }>(sql`
          select ${JOB_RUN_COLUMNS}, ${bad} as "isBad" ${this.#from} and (${bad} or ${good})
          and ${problem === "failed" ? sql`true` : isRecent} order by r.started_at desc, r.id desc limit 1`);
        return run?.isBad ? [{ problem, run }] : [];
      }),
    );
    for (const { problem, run } of found.flat().sort((a, b) => b.run.startedAt - a.run.startedAt)) {
      const episode = await this.around(problem, run);
      if (problem !== "skipped" || episode.count >= minSkips) return episode;
    }
    return undefined;
  }

  /** Returns the latest episode since the given time. Skipped runs are left out, because most skips are routine. */
  async last(problems: readonly Problem[], since = 0): Promise<Episode | undefined> {
    const cases = problems
      .filter((problem) => problem !== "skipped")
      .map((problem) => sql`when ${CONDITIONS[problem].bad} then ${problem}::text`);
    const problem = sql`case ${sql.join(cases, sql` `)} end`;
    const [run] = await this.#db.execute<JobRun & { problem: Problem }>(sql`
      select ${JOB_RUN_COLUMNS}, ${problem} as problem ${this.#from} and r.started_at >= ${timestamp(since)}
      and ${problem} is not null order by r.started_at desc, r.id desc limit 1`);
    return run && this.around(run.problem, run);
  }

  /** Returns the episode that the run belongs to, or undefined if the run does not have the problem. */
  async containing(problem: Problem, runId: string): Promise<Episode | undefined> {
    const run = await this.#find(sql`r.id = ${runId} and ${CONDITIONS[problem].bad}`);
    return run && this.around(problem, run);
  }

  /** Returns the problem's latest episode, unless it has ended. The caller must know that the job has had the problem. */
  async open(problem: Problem): Promise<Episode | undefined> {
    const { bad, start = bad } = CONDITIONS[problem];
    const run = await this.#find(start);
    const episode = run && (await this.around(problem, run));
    return episode?.goodAfter ? undefined : episode;
  }

  /** Returns the latest episode with the same failure that came before this one, and after the given time. */
  async before({ problem, latest, goodBefore }: Episode, since = 0): Promise<Episode | undefined> {
    if (goodBefore === undefined || CONDITIONS[problem].start) return undefined;
    const hasCause = problem === "failed" ? sql`r.cause is not distinct from ${latest.cause}` : sql`true`;
    const candidates = await this.#list(
      sql`${CONDITIONS[problem].bad} and ${hasCause} and ${before(goodBefore)} and r.started_at >= ${timestamp(since)}`,
      "desc",
      MAX_EARLIER_CANDIDATES,
    );
    const run = candidates.find((candidate) => isSameFailure(problem, latest, candidate));
    return run && this.around(problem, run);
  }

  async around(problem: Problem, run: JobRun): Promise<Episode> {
    const { bad, good, start } = CONDITIONS[problem];
    const [goodBefore, goodAfter] = await Promise.all([
      this.#find(sql`${start ? IS_OK : good} and ${before(run)}`),
      this.#find(sql`${good} and ${after(run)}`, "asc"),
    ]);
    const within = sql`${bad} and ${start ? sql`not ${before(run)}` : after(goodBefore)} and ${before(goodAfter)}`;
    const [first = run, latest = run, [total]] = await Promise.all([
      this.#find(within, "asc"),
      this.#find(within),
      this.#db.execute<{ count: number }>(sql`select count(*)::int as count ${this.#from} and ${within}`),
    ]);
    return { problem, count: total?.count ?? 1, first, latest, goodBefore, goodAfter };
  }
}
