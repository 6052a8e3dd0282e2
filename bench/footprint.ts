import { chromium } from "@playwright/test";
import { sql } from "drizzle-orm";
import { findChromium } from "@/scripts/chromium.js";
import { ADMIN_TOKEN, type BenchDatabase, type Harness } from "./harness.ts";
import type { Histories } from "./history.ts";
import { urlBuilderFor } from "./pages.ts";
import { idleCpu } from "./processes.ts";
import { formatAgainstTarget, printHeader, printRow, rounded } from "./report.ts";

const PAGES = ["/", "/jobs", "/jobs/{job}", "/runs", "/runs/{run}", "/tools", "/usage", "/incidents", "/instances"];

const EVENT_COUNT = sql`((select count(*) from events) + (select coalesce(sum(event_count), 0) from event_packs))`;

/** Measures resource use: disk space per event, idle CPU, and the JavaScript that each page loads. */
export async function benchFootprint(harness: Harness, { small, large }: Histories): Promise<void> {
  printHeader("Footprint", "Result");
  const [size] = await large.db.execute(
    sql`select (select count(*)::int from runs) as runs, ${EVENT_COUNT}::int as events`,
  );
  printRow("The large history", `${size?.runs?.toLocaleString()} runs, ${size?.events?.toLocaleString()} events`);
  await printBytesPerEvent(small);

  const server = await harness.serve(large);
  const idle = await idleCpu(server, large);
  printRow(
    "Idle CPU, of one core",
    `server ${rounded(idle.server)}%, its Postgres sessions ${rounded(idle.postgres)}%`,
  );

  const urlOf = await urlBuilderFor(large, server);
  const browser = await chromium.launch({ executablePath: findChromium() });
  for (const path of PAGES) {
    const page = await browser.newPage({ extraHTTPHeaders: { authorization: `Bearer ${ADMIN_TOKEN}` } });
    await Promise.all([page.waitForRequest("**/api/v1/changes"), page.goto(urlOf(path))]);
    const bytes = await page.evaluate(() =>
      (performance.getEntriesByType("resource") as PerformanceResourceTiming[])
        .filter(({ name }) => new URL(name).pathname.endsWith(".js"))
        .reduce((sum, { encodedBodySize }) => sum + encodedBodySize, 0),
    );
    printRow(`JavaScript for \`${path}\`, gzipped`, `${rounded(bytes / 1024)} KiB`);
    await page.close();
  }
  await browser.close();
  await server.stop();
}

/**
 * Measures the small history, which was really ingested and then packed as the server would have done a day later. The large history has rebuilt indexes, which are more compact
 * than they would be in normal use.
 */
async function printBytesPerEvent({ db }: BenchDatabase): Promise<void> {
  const tables = await db.execute<{ name: string; bytes: number }>(sql`
    select case when relname like 'event%' then 'events' when relname in ('steps', 'runs', 'run_parts') then relname else 'the rest' end as name,
      sum(pg_total_relation_size(relid))::float8 / ${EVENT_COUNT} as bytes
    from pg_stat_user_tables group by 1 order by 2 desc`);
  const total = tables.reduce((sum, { bytes }) => sum + bytes, 0);
  const shares = tables.map(({ name, bytes }) => `${name} ${Math.round(bytes)}`).join(", ");
  printRow(
    "Bytes on disk for an event, with indexes (under 700)",
    `${formatAgainstTarget(total, { atMost: 700 }, "")}: ${shares}`,
  );
}
