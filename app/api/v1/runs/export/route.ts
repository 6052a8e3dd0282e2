import { exportQuery } from "@/app/_api/inputs.ts";
import { downloadRuns } from "@/app/_server/downloads.ts";
import { readQuery } from "@/app/_server/requests.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { startOfRange } from "@/components/time/ranges.ts";

export const GET = routeFor("viewer", async ({ request, db, now }) => {
  const { format, range, ...filters } = readQuery(request, exportQuery);
  return downloadRuns(db, { ...filters, from: filters.from ?? startOfRange(range, now) }, format, now);
});
