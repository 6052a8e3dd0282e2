import { deliveryQuerySchema, listDeliveries } from "@/alerts/delivery-log.ts";
import { readQuery } from "@/app/_server/requests.ts";
import { list } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";

export const GET = routeFor("operator", async ({ request, db }) =>
  list(await listDeliveries(db, readQuery(request, deliveryQuerySchema))),
);
