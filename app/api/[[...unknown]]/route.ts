import { openRoute } from "@/app/_server/routes.ts";
import { Refusal } from "@/db/refusal.ts";

const unknown = openRoute(async () => {
  throw new Refusal("not_found", "There is no such route.");
});

export { unknown as DELETE, unknown as GET, unknown as PATCH, unknown as POST, unknown as PUT };
