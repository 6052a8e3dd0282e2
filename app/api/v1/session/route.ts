import { signInInput } from "@/app/_api/inputs.ts";
import { clientOf, readJson } from "@/app/_server/requests.ts";
import { withCookies } from "@/app/_server/responses.ts";
import { openRoute, routeFor } from "@/app/_server/routes.ts";
import { accessPolicy } from "@/app/_server/services.ts";

export const POST = openRoute(async ({ request, now }) => {
  const credentials = await readJson(request, signInInput);
  const { sessions } = await accessPolicy();
  return withCookies({ email: credentials.email }, await sessions.signIn(credentials, clientOf(request), now));
});

export const DELETE = routeFor("viewer", async ({ request }) => {
  const { sessions } = await accessPolicy();
  return withCookies({}, await sessions.signOut(request.headers));
});
