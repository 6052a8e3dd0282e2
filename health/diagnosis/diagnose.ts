import type { Database } from "@/db/client.ts";
import type { Diagnosis } from "./types.ts";

/** Explains why a job is failing, or why it last did. Returns undefined if there is no such job. */
export async function diagnoseJob(_db: Database, _jobId: string, _now: number): Promise<Diagnosis | undefined> {
  return undefined;
}
