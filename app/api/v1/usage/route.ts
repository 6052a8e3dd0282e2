import { isoDate, json, withIsoTimes } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { DEFAULT_RANGES, requestScope } from "@/app/_server/scope.ts";
import { readUsageReport } from "@/db/queries/usage.ts";

export const GET = routeFor("viewer", async ({ request, db, now }) => {
  const report = await readUsageReport(db, requestScope(request, DEFAULT_RANGES.usage, now), now);
  const byDay = report.byDay.map((line) => ({
    ...line,
    key: isoDate(Number(line.key)),
    name: isoDate(Number(line.key)),
  }));
  return json(withIsoTimes({ ...report, byDay }));
});
