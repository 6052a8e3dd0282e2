import { reportQuery } from "@/app/_api/inputs.ts";
import { readQuery } from "@/app/_server/requests.ts";
import { json } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { buildReport } from "@/health/report.ts";
import { reportAsMarkdown } from "@/health/report-text.ts";

export const GET = routeFor("viewer", async ({ request, db, now }) => {
  const { instance, format } = readQuery(request, reportQuery);
  const report = await buildReport(db, instance, now);
  if (format === "json") return json(report);
  return new Response(reportAsMarkdown(report), {
    headers: { "content-type": "text/markdown; charset=utf-8", "cache-control": "no-store" },
  });
});
