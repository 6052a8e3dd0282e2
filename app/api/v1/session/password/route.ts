import { passwordInput } from "@/app/_api/inputs.ts";
import { clientOf, readJson } from "@/app/_server/requests.ts";
import { withCookies } from "@/app/_server/responses.ts";
import { routeFor } from "@/app/_server/routes.ts";
import { accessPolicy } from "@/app/_server/services.ts";
import { setPassword } from "@/auth/users.ts";
import { Refusal } from "@/db/refusal.ts";

export const PUT = routeFor("viewer", async ({ request, db, principal, now }) => {
  if (principal.kind !== "user") throw new Refusal("forbidden", "Only a signed-in account has a password to change.");
  const { current, password } = await readJson(request, passwordInput);
  const { email } = principal.user;
  const { sessions } = await accessPolicy();
  await sessions.signIn({ email, password: current }, clientOf(request), now).catch((error: unknown) => {
    throw error instanceof Refusal && error.code === "unauthorized"
      ? new Refusal("invalid_request", "The current password is wrong.")
      : error;
  });
  await setPassword(db, { email, password });
  return withCookies({ email }, await sessions.signIn({ email, password }, clientOf(request), now));
});
