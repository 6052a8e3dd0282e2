import { reportProviders } from "@/health/providers/report.ts";
import { providerQuery } from "@/server/api/inputs.ts";
import { readQuery } from "@/server/http/requests.ts";
import { list } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/providers", async ({ request, db, now }) => {
  const gateways = await reportProviders(db, readQuery(request, providerQuery).instance, now);
  return list(gateways.flatMap(({ providers }) => providers));
});
