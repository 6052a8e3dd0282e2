import { inArray, lte, sql } from "drizzle-orm";
import ipaddr from "ipaddr.js";
import type { Queryable } from "@/db/client.ts";
import { RequestError } from "@/db/request-error.ts";
import { passwordAttempts } from "@/db/schema/accounts.ts";

const WINDOW_MS = 5 * 60_000;

/** Where an attempt came from: an IP address, and the browser's id if it has signed in to the account before. */
export interface AttemptOrigin {
  address: string;
  browserId: string | undefined;
}

/**
 * The limits on sign-in attempts per window. A browser that has signed in to the account before shares no limit with
 * anyone, so that an attacker's guesses do not lock the operator out, even when both come through one proxy.
 */
function limitsFor(email: string, { address, browserId }: AttemptOrigin): [subject: string, limit: number][] {
  if (browserId !== undefined) return [[`${email} from browser ${browserId}`, 5]];
  const client = networkOf(address);
  return [
    [`${email} from ${client}`, 5],
    [`anyone from ${client}`, 30],
    [`${email} from anywhere`, 50],
  ];
}

/** One IPv6 client usually has a whole /64, so its addresses count as one. */
function networkOf(address: string): string {
  if (!ipaddr.IPv6.isValid(address)) return address;
  const parsed = ipaddr.IPv6.parse(address);
  if (parsed.isIPv4MappedAddress()) return parsed.toIPv4Address().toString();
  return `${new ipaddr.IPv6([...parsed.parts.slice(0, 4), 0, 0, 0, 0])}/64`;
}

/** Counts an attempt before the password is checked, so that concurrent guesses cannot exceed the limit. */
export async function countAttempt(db: Queryable, email: string, origin: AttemptOrigin, now: number): Promise<void> {
  await db.delete(passwordAttempts).where(lte(passwordAttempts.resetsAt, now));
  for (const [subject, limit] of limitsFor(email, origin)) {
    const [counted] = await db
      .insert(passwordAttempts)
      .values({ subject, count: 1, resetsAt: now + WINDOW_MS })
      .onConflictDoUpdate({ target: passwordAttempts.subject, set: { count: sql`${passwordAttempts.count} + 1` } })
      .returning();
    if (counted === undefined || counted.count <= limit) continue;
    const seconds = Math.ceil((counted.resetsAt - now) / 1000);
    throw new RequestError("rate_limited", `Too many attempts. Try again in ${Math.ceil(seconds / 60)} min.`, seconds);
  }
}

/** Undoes `countAttempt` after a successful sign-in, so that only wrong passwords count towards the limits. */
export async function uncountAttempt(db: Queryable, email: string, origin: AttemptOrigin): Promise<void> {
  await db
    .update(passwordAttempts)
    .set({ count: sql`greatest(${passwordAttempts.count} - 1, 0)` })
    .where(
      inArray(
        passwordAttempts.subject,
        limitsFor(email, origin).map(([subject]) => subject),
      ),
    );
}

export async function clearAttempts(db: Queryable, email: string): Promise<void> {
  await db.delete(passwordAttempts).where(sql`starts_with(${passwordAttempts.subject}, ${`${email} from `})`);
}
