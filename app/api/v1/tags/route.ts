import { listTags } from "@/db/queries/tags.ts";
import { list } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/tags", async ({ db }) => list(await listTags(db)));
