import type { Database } from "@/db/client.ts";
import { findRun, type Run } from "@/db/queries/runs.ts";
import { Refusal } from "@/db/refusal.ts";

export async function requireRun(db: Database, id: string): Promise<Run> {
  const run = await findRun(db, id);
  if (run === undefined) throw new Refusal("not_found", "There is no such run.");
  return run;
}
