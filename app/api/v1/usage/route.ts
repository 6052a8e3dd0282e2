import { readUsageReport } from "@/db/queries/usage.ts";
import { DEFAULT_RANGES, requestScope, requestZone } from "@/server/api/scope.ts";
import { isoDate, json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/usage", async ({ request, db, now }) => {
  const report = await readUsageReport(db, requestScope(request, DEFAULT_RANGES.usage, now), now, requestZone(request));
  const byDay = report.byDay.map((line) => ({
    ...line,
    key: isoDate(Number(line.key)),
    name: isoDate(Number(line.key)),
  }));
  return json(withIsoTimes({ ...report, byDay }));
});
