import { openApiDocument } from "@/app/_api/openapi.ts";
import { json } from "@/app/_server/responses.ts";
import { openRoute } from "@/app/_server/routes.ts";
import { ownUrl } from "@/app/_server/services.ts";

export const GET = openRoute(async ({ request }) => json(openApiDocument(ownUrl(request.headers))));
