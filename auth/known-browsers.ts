import { createHmac, randomBytes } from "node:crypto";
import { eq } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { accounts, users } from "@/db/schema/accounts.ts";
import { isSameSecret } from "./secrets.ts";

/*
 * A browser that has signed in to an account gets a cookie that proves it, which OWASP calls a device cookie. Its wrong
 * passwords are then counted separately, so that nobody else's can lock it out. The cookie grants no access.
 */

const NAME = "tidewatch.browser";
const COOKIE = /(?:^|; *)tidewatch\.browser=([\w-]+)\.([\w-]+)/;
/** Browsers keep no cookie for longer than this. */
const LIFETIME_SECONDS = 400 * 86_400;

/** Returns the id of the browser that sent these headers, if it has signed in with the account's current password. */
export async function knownBrowserOf(db: Queryable, email: string, headers: Headers): Promise<string | undefined> {
  const [, id, signature] = COOKIE.exec(headers.get("cookie") ?? "") ?? [];
  if (id === undefined || signature === undefined) return undefined;
  const expected = await sign(db, email, id);
  return expected !== undefined && isSameSecret(expected, signature) ? id : undefined;
}

export async function newBrowserCookie(db: Queryable, email: string, isSecure: boolean): Promise<string> {
  const id = randomBytes(12).toString("base64url");
  const attributes = `Max-Age=${LIFETIME_SECONDS}; Path=/api/v1/session; HttpOnly; SameSite=Strict`;
  return `${NAME}=${id}.${await sign(db, email, id)}; ${attributes}${isSecure ? "; Secure" : ""}`;
}

/**
 * The signing key is the password's salted hash, so changing the password invalidates every cookie. Cookies that were
 * collected with an old password therefore give no extra guesses at a new one.
 */
async function sign(db: Queryable, email: string, id: string): Promise<string | undefined> {
  const [account] = await db
    .select({ hash: accounts.password })
    .from(accounts)
    .innerJoin(users, eq(users.id, accounts.userId))
    .where(eq(users.email, email));
  return account?.hash ? createHmac("sha256", account.hash).update(id).digest("base64url") : undefined;
}
