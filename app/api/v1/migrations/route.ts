import { listRunningMigrations } from "@/db/background-migration/progress.ts";
import { list } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/migrations", async ({ db }) => list(await listRunningMigrations(db)));
