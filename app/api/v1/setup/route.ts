import { setupInput } from "@/app/_api/inputs.ts";
import { clientOf, readJson } from "@/app/_server/requests.ts";
import { withCookies } from "@/app/_server/responses.ts";
import { openRoute } from "@/app/_server/routes.ts";
import { accessPolicy } from "@/app/_server/services.ts";
import { createFirstAdmin } from "@/auth/first-admin.ts";

export const POST = openRoute(async ({ request, db, now }) => {
  const { token, ...credentials } = await readJson(request, setupInput);
  const admin = await createFirstAdmin(db, token, credentials);
  const { sessions } = await accessPolicy();
  return withCookies(admin, await sessions.signIn(credentials, clientOf(request), now), 201);
});
