import { sql } from "drizzle-orm";
import { epoch } from "@/db/queries/scope.ts";
import { type BenchDatabase, call, type Harness, type Server, waitForBackgroundWork } from "./harness.ts";
import { type Histories, RARE_VALUES } from "./history.ts";
import { printPeakMemory } from "./processes.ts";
import { formatAgainstTarget, printHeader, printRow, rounded } from "./report.ts";
import { measureAlternating, millisecondsOf } from "./timing.ts";

const RUN_VIEWS = [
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
  "?cursor={deep}",
];
const PAGES = [
  "/",
  "/jobs",
  "/jobs/{job}",
  "/jobs/advice",
  "/schedule",
  ...RUN_VIEWS.map((query) => `/runs${query}`),
  "/runs/{run}",
  "/runs/{run}/compare",
  "/tools",
  "/usage",
  "/incidents",
  "/incidents/{incident}",
  "/instances",
  ...["", "/rules", "/channels", "/silences", "/tags", "/external", "/telemetry", "/audit"].map(
    (tab) => `/settings${tab}`,
  ),
];
const ROUTES = [
  ...RUN_VIEWS.map((query) => `/runs${query}`),
  ...["/runs/{run}/events", "/jobs", "/jobs/{job}/history", "/incidents", "/instances", "/deliveries", "/audit"],
  "/search-rules",
  ...["/overview", "/schedule", "/tools", "/usage", "/report", "/advice", "/tags"],
  "/jobs/{job}/diagnosis",
].map((path) => `/api/v1${path}`);

/** Times each page and API route on the small and the large history, and compares pages with an empty page. */
export async function benchPages(harness: Harness, { small, large }: Histories, viewPattern: RegExp): Promise<void> {
  const servers = [await harness.serve(small), await harness.serve(large), await harness.serveBaseline(small)] as const;
  const [smallUrlOf, largeUrlOf] = [await urlBuilderFor(small, servers[0]), await urlBuilderFor(large, servers[1])];
  const timed = (url: string) => (): Promise<number> => millisecondsOf(() => call(url));
  for (const database of [small, large]) await waitForBackgroundWork(database);
  // The first request after a request to another server is slowed by that server's leftover work. A slow baseline would
  // make the ratio look better than it is, so the empty page is warmed up each time.
  const empty = async (warmUps = 2): Promise<number> =>
    (await measureAlternating({ warmUps, rounds: 3 }, { page: timed(servers[2].url) })).page;
  await empty(300);

  printHeader("View", "Small, ms", "Large, ms", "Large to small (at most 2×)", "Large to an empty page (at most 20×)");
  for (const path of [...PAGES, ...ROUTES].filter((view) => viewPattern.test(view))) {
    const measurements = { small: timed(smallUrlOf(path)), large: timed(largeUrlOf(path)), empty };
    const isSlow = (await measurements.large()) > 500;
    const times = await measureAlternating(
      isSlow ? { warmUps: 1, rounds: 5 } : { warmUps: 6, rounds: 15 },
      measurements,
    );
    printRow(
      `\`${path}\``,
      rounded(times.small),
      rounded(times.large),
      formatAgainstTarget(times.large / times.small, { atMost: 2 }),
      PAGES.includes(path) ? formatAgainstTarget(times.large / times.empty, { atMost: 20 }) : "",
    );
  }
  printPeakMemory("serving these views", servers[1]);
  for (const server of servers) await server.stop();
}

/**
 * Returns a function that turns a path with placeholders into a URL. `{deep}` is a cursor 90% of the way back through
 * the history.
 */
export async function urlBuilderFor({ db }: BenchDatabase, { url }: Server): Promise<(path: string) => string> {
  const [found] = await db.execute<Record<string, string | number>>(sql`
    select * from
      (select id as run, job_id as job from runs where tool_count = 3 and started_at < now() order by started_at desc limit 1) latest,
      (select id as incident from incidents order by opened_at desc, id limit 1) incident,
      (select id, ${epoch("started_at")} as at from runs order by started_at offset (select count(*) / 10 from runs) limit 1) deep`);
  if (found === undefined) throw new Error("The history lacks a run or an incident to look at.");
  const deep = Buffer.from(JSON.stringify(["startedAt desc", found.at, found.at, found.id])).toString("base64url");
  return (path) => url + path.replace(/\{(\w+)\}/, (_, name: string) => String(found[name] ?? deep));
}
