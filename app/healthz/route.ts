import { json } from "@/app/_server/responses.ts";
import { openRoute } from "@/app/_server/routes.ts";

export const GET = openRoute(async () => json({ status: "ok" }));
