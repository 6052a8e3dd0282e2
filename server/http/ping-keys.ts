import type { Queryable } from "@/db/client.ts";
import { RequestError } from "@/db/request-error.ts";
import { filterPingKeys } from "@/ingest/external/jobs.ts";
import { findSharedPingKey } from "@/ingest/external/slugs.ts";

/*
 * Anyone can send a ping, so its key is checked before its body is read or it joins a queue. One lookup runs at a time,
 * and covers all the keys that arrived during the previous one. However many unknown keys arrive, they therefore use one
 * database connection, and a real ping waits for at most two lookups.
 */

let previous: Promise<unknown> = Promise.resolve();
let next: { keys: Set<string>; found: Promise<ReadonlySet<string>> } | undefined;

export async function requirePingKey(db: Queryable, key: string): Promise<void> {
  if (next === undefined) {
    const keys = new Set<string>();
    const found = previous.then(async () => {
      next = undefined;
      const [valid, shared] = [await filterPingKeys(db, keys), await findSharedPingKey(db, keys)];
      return shared === undefined ? valid : valid.add(shared);
    });
    previous = found.catch(() => undefined);
    next = { keys, found };
  }
  next.keys.add(key);
  if (!(await next.found).has(key)) throw new RequestError("not_found", "No job has this ping URL.");
}
