import { sql } from "drizzle-orm";
import { orderOf } from "@/db/queries/run-order.ts";
import { RUN_SORTS, runQuerySchema } from "@/db/queries/run-query.ts";
import { epoch } from "@/db/queries/scope.ts";
import { GPT } from "@/server/demo/plan.ts";
import { ADMIN_TOKEN, type BenchDatabase, type Server } from "./harness.ts";
import { RARE_VALUES } from "./history.ts";
import { formatAgainstTarget, printHeader, printRow, rounded } from "./report.ts";
import { measureAlternating, millisecondsOf } from "./timing.ts";

const ORDERS = RUN_SORTS.flatMap((sort) => ["desc", "asc"].map((order) => `sort=${sort}&order=${order}`));

/** Each is timed in several orders. The runs with this cause, and those of this cheap model, lie at one end of some. */
const FILTERS = [
  "status=failed",
  "cause=rate_limit",
  `model=${GPT.model}`,
  "instance={instance}",
  "job={job}&limit=10",
  `q=${RARE_VALUES.word}`,
];

/** The queries that are timed both as a page and through the API. */
export const RUN_PAGE_QUERIES = [
  "",
  "?status=failed",
  "?cause=lock",
  "?flag=loop",
  "?kind=interactive",
  `?tool=${RARE_VALUES.tool}`,
  `?model=${RARE_VALUES.model}`,
  `?agent=${RARE_VALUES.agent}`,
  `?q=${RARE_VALUES.word}`,
  "?q=invoice",
  "?sort=durationMs",
  "?sort=toolCount",
  "?sort=job",
  // The usage page links to these two.
  "?cost=avoidable&sort=costUsd",
  `?model=${GPT.model}&sort=costUsd`,
  "?cursor={deep}",
];

export const RUN_API_QUERIES = [
  ...RUN_PAGE_QUERIES.filter((query) => !/sort=|cursor=/.test(query)),
  ...ORDERS.flatMap((order) => [`?${order}`, `?${order}&cursor={deep}`]),
  ...FILTERS.flatMap((filter) => ["durationMs", "tokens", "status", "job"].map((sort) => `?${filter}&sort=${sort}`)),
];

/** Replaces `{deep}` with a cursor about 90% of the way through the list, in the order that the path asks for. */
export async function withDeepCursor({ db }: BenchDatabase, path: string): Promise<string> {
  if (!path.includes("{deep}")) return path;
  const parameters = new URLSearchParams(path.split("?")[1]);
  parameters.delete("cursor");
  const query = runQuerySchema.parse(Object.fromEntries(parameters));
  const { value, ordering } = orderOf(query);
  // Ids are hashes, so the lowest ones are a fair sample.
  const sample = await db.execute<{ value: string | number; at: number; id: string }>(sql`
    select ${value} as value, ${epoch("started_at")} as at, runs.id
    from (select * from runs order by id limit 1000) runs
      join instances on instances.id = runs.instance_id left join jobs on jobs.id = runs.job_id
    order by ${sql.join(ordering, sql`, `)}`);
  const run = sample[Math.floor(sample.length * 0.9)];
  const position = [`${query.sort} ${query.order}`, run?.value, run?.at, run?.id];
  return path.replace("{deep}", Buffer.from(JSON.stringify(position)).toString("base64url"));
}

const SAMPLE_RUNS = 10_000;

/** Only one download is read whole, because that takes over a minute for a million runs. */
const DOWNLOADS = [
  ...["startedAt", "status", "job", "toolCount", "costUsd"].map((sort) => ({ sort, maxRuns: SAMPLE_RUNS })),
  { sort: "tokens", maxRuns: Number.POSITIVE_INFINITY },
];

/** A download is linear if a run takes as long in the large history as in the small one. */
export async function benchDownloads(small: Server, large: Server, viewPattern: RegExp): Promise<void> {
  const downloads = DOWNLOADS.map(({ sort, maxRuns }) => ({
    path: `/api/v1/runs/export?format=jsonl&sort=${sort}`,
    maxRuns,
  })).filter(({ path }) => viewPattern.test(path));
  if (downloads.length === 0) return;
  printHeader("Download", "Runs read", "Small, µs a run", "Large, µs a run", "Large to small (at most 2×)");
  for (const { path, maxRuns } of downloads) {
    const isWhole = maxRuns > SAMPLE_RUNS;
    const times = await measureAlternating(
      { warmUps: 0, rounds: isWhole ? 1 : 3 },
      {
        small: () => microsecondsPerRun(small.url + path, maxRuns),
        large: () => microsecondsPerRun(large.url + path, maxRuns),
      },
    );
    printRow(
      `\`${path}\``,
      isWhole ? "All" : `The first ${rounded(maxRuns)}`,
      rounded(times.small),
      rounded(times.large),
      formatAgainstTarget(times.large / times.small, { atMost: 2 }),
    );
  }
}

async function microsecondsPerRun(url: string, maxRuns: number): Promise<number> {
  let lines = 0;
  const milliseconds = await millisecondsOf(async () => {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, "accept-encoding": "identity" };
    const response = await fetch(url, { headers });
    const reader = response.body?.getReader();
    if (!response.ok || reader === undefined) throw new Error(`${url} returned ${response.status}.`);
    while (lines < maxRuns) {
      const { value: chunk } = await reader.read();
      if (chunk === undefined) break;
      const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
      for (let at = bytes.indexOf("\n"); at >= 0; at = bytes.indexOf("\n", at + 1)) lines++;
    }
    await reader.cancel();
  });
  return (1000 * milliseconds) / lines;
}
