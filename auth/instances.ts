import { eq } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { isUniqueViolation } from "@/db/errors.ts";
import { newId } from "@/db/random-id.ts";
import { Refusal } from "@/db/refusal.ts";
import { instances } from "@/db/schema/instances.ts";
import { hashSecret, newSecret } from "./secrets.ts";

export interface IssuedKey {
  id: string;
  name: string;
  /** Only its hash is stored. */
  key: string;
}

export async function createInstance(db: Queryable, name: string, now: number): Promise<IssuedKey> {
  const [id, key] = [newId(), newSecret("twi")];
  await db
    .insert(instances)
    .values({ id, name, keyHash: hashSecret(key), keyIssuedAt: now, salt: newId() + newId(), createdAt: now })
    .catch(refuseTakenName);
  return { id, name, key };
}

export async function renameInstance(db: Queryable, id: string, name: string): Promise<{ id: string; name: string }> {
  const [renamed] = await db
    .update(instances)
    .set({ name })
    .where(eq(instances.id, id))
    .returning({ id: instances.id, name: instances.name })
    .catch(refuseTakenName);
  return renamed ?? refuseUnknown();
}

/** The old key stops at once. A plugin that still has it keeps its events until it is given the new one. */
export async function rotateIngestKey(db: Queryable, id: string, now: number): Promise<IssuedKey> {
  const key = newSecret("twi");
  const [instance] = await db
    .update(instances)
    .set({ keyHash: hashSecret(key), keyIssuedAt: now })
    .where(eq(instances.id, id))
    .returning({ id: instances.id, name: instances.name });
  return instance ? { ...instance, key } : refuseUnknown();
}

export async function instanceForKey(db: Queryable, key: string): Promise<{ id: string; salt: string } | undefined> {
  const [instance] = await db
    .select({ id: instances.id, salt: instances.salt })
    .from(instances)
    .where(eq(instances.keyHash, hashSecret(key)));
  return instance;
}

function refuseTakenName(error: unknown): never {
  throw isUniqueViolation(error) ? new Refusal("conflict", "An instance with this name exists already.") : error;
}

function refuseUnknown(): never {
  throw new Refusal("not_found", "There is no such instance.");
}
