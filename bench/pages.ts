import { sql } from "drizzle-orm";
import { createTagRule, listTagRules } from "@/db/tags.ts";
import { type BenchDatabase, call, type Harness, type Server, waitForBackgroundWork } from "./harness.ts";
import type { Histories } from "./history.ts";
import { printPeakMemory } from "./processes.ts";
import { formatAgainstTarget, printHeader, printRow, rounded } from "./report.ts";
import { benchDownloads, RUN_API_QUERIES, RUN_PAGE_QUERIES, withDeepCursor } from "./run-lists.ts";
import { measureAlternating, millisecondsOf } from "./timing.ts";
import { MCP_CALLS, OTHER_PAGES, OTHER_ROUTES, TAG } from "./views.ts";

const PAGES = [...OTHER_PAGES, ...RUN_PAGE_QUERIES.map((query) => `/runs${query}`)];
const ROUTES = [
  ...RUN_API_QUERIES.map((query) => `/api/v1/runs${query}`),
  ...OTHER_ROUTES,
  ...Object.keys(MCP_CALLS).map((tool) => `/mcp ${tool}`),
];

/** Times each page and API route on the small and the large history, and compares pages with an empty page. */
export async function benchPages(harness: Harness, { small, large }: Histories, viewPattern: RegExp): Promise<void> {
  const servers = [await harness.serve(small), await harness.serve(large), await harness.serveBaseline(small)] as const;
  const [viewSmall, viewLarge] = [await viewerOf(small, servers[0]), await viewerOf(large, servers[1])];
  const timed = (url: string) => (): Promise<number> => millisecondsOf(() => call(url));
  for (const database of [small, large]) await waitForBackgroundWork(database);
  // The first request after a request to another server is slowed by that server's leftover work. A slow baseline would
  // make the ratio look better than it is, so the empty page is warmed up each time.
  const empty = async (warmUps = 2): Promise<number> =>
    (await measureAlternating({ warmUps, rounds: 3 }, { page: timed(servers[2].url) })).page;
  await empty(300);

  printHeader("View", "Small, ms", "Large, ms", "Large to small (at most 2×)", "Large to an empty page (at most 20×)");
  for (const path of [...PAGES, ...ROUTES].filter((view) => viewPattern.test(view))) {
    const isPage = PAGES.includes(path);
    const measurements = {
      small: viewSmall(await withDeepCursor(small, path)),
      large: viewLarge(await withDeepCursor(large, path)),
      empty: isPage ? empty : async () => 0,
    };
    const isSlow = (await measurements.large()) > 500;
    const times = await measureAlternating(
      isSlow ? { warmUps: 1, rounds: 5 } : { warmUps: 6, rounds: 11 },
      measurements,
    );
    printRow(
      `\`${path}\``,
      rounded(times.small),
      rounded(times.large),
      formatAgainstTarget(times.large / times.small, { atMost: 2 }),
      isPage ? formatAgainstTarget(times.large / times.empty, { atMost: 20 }) : "",
    );
  }
  await benchDownloads(servers[0], servers[1], viewPattern);
  printPeakMemory("serving these views", servers[1]);
  for (const server of servers) await server.stop();
}

/** Tags a twelfth of the jobs, and returns a function that makes the measurement of a view on this server. */
async function viewerOf(database: BenchDatabase, server: Server): Promise<(view: string) => () => Promise<number>> {
  if ((await listTagRules(database.db)).length === 0)
    await createTagRule(database.db, { tag: TAG, name: TAG }, Date.now());
  const fill = await placeholderFillerFor(database);
  return (view) => {
    const [path = "", detail] = view.split(" ");
    const url = server.url + fill(path);
    if (path !== "/mcp") {
      const cookie = detail && `tidewatch.timeZone=${detail.slice(1, -1)}`;
      return () => millisecondsOf(() => call(url, { cookie }));
    }
    const params = { name: detail, arguments: MCP_CALLS[detail ?? ""] };
    const body = fill(JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params }));
    return () =>
      millisecondsOf(async () => {
        // MCP reports an error with the status 200.
        const { result, error } = JSON.parse(await call(url, { body }));
        if (error || result.isError) throw new Error(`${view} failed: ${JSON.stringify(error ?? result)}`);
      });
  };
}

/** Returns a function that turns a path with placeholders into a URL. */
export async function urlBuilderFor(database: BenchDatabase, { url }: Server): Promise<(path: string) => string> {
  const fill = await placeholderFillerFor(database);
  return (path) => url + fill(path);
}

/** `{failing}` is a job whose last run failed. */
async function placeholderFillerFor({ db }: BenchDatabase): Promise<(text: string) => string> {
  const [found] = await db.execute<Record<string, string | number>>(sql`
    select * from
      (select id as run, job_id as job, instance_id as instance from runs where tool_count = 3 and started_at < now() order by started_at desc limit 1) latest,
      (select job_id as failing from runs where status = 'failed' and job_id is not null order by started_at desc, id desc limit 1) failing,
      (select id as incident from incidents order by opened_at desc, id limit 1) incident`);
  if (found === undefined) throw new Error("The history lacks a run or an incident to look at.");
  return (text) => text.replace(/\{(\w+)\}/, (_, name: string) => String(found[name]));
}
