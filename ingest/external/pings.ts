import { stripVTControlCharacters } from "node:util";
import { z } from "zod";
import type { Database } from "@/db/client.ts";
import { newId } from "@/db/random-id.ts";
import { Refusal } from "@/db/refusal.ts";
import { Redactor, SIZE_CAPS } from "@/plugin/src/redaction/redactor.ts";
import { encodingOf } from "../contract/encoding.ts";
import { ingest } from "../ingest.ts";
import { findPingedJob } from "./jobs.ts";

/* Follows https://healthchecks.io/docs/http_api/, so that whatever can ping Healthchecks can ping us. */

export const PING_BODY_BYTES = 100_000;
const MAX_EXIT_CODE = 255;

export const pingQuerySchema = z.object({ rid: z.guid("Must be a UUID").toLowerCase().optional() });

export interface Ping {
  key: string;
  /** What follows the key in the path. */
  signal: string | undefined;
  rid: string | undefined;
  /** Called only for a ping that counts. */
  readBody(): Promise<Buffer>;
}

const redactor = new Redactor();

export async function recordPing(db: Database, { key, signal = "0", rid, readBody }: Ping, now: number): Promise<void> {
  const found = await findPingedJob(db, key);
  if (found === undefined) throw new Refusal("not_found", "No job has this ping URL.");
  if (!/^(start|fail|log|\d{1,3})$/.test(signal) || Number(signal) > MAX_EXIT_CODE)
    throw new Refusal(
      "invalid_request",
      `A ping URL may end in /start, /fail, /log or an exit code up to ${MAX_EXIT_CODE}.`,
    );
  const jobId = found.job.sourceId;
  const summary = outputOf(await readBody());
  // A session, not a run id: a script that sends the same rid every time still has a run for each start and end.
  const run = { id: newId(), ts: now, jobId, sessionId: rid ? `${jobId}:${rid}` : jobId, trigger: "external" };
  await ingest(db, found.source, [{ ...run, summary, ...meaningOf(signal, summary) }], now);
}

function meaningOf(signal: string, output: string): object {
  if (signal === "start") return { eventType: "before_agent_start" };
  if (signal === "log") return { eventType: "log" };
  const exitCode = signal === "fail" ? undefined : Number(signal);
  if (exitCode === 0) return { eventType: "agent_end", status: "ok" };
  const lastLine = output
    .slice(output.lastIndexOf("\n") + 1)
    .trim()
    .slice(0, SIZE_CAPS.name);
  const how = exitCode === undefined ? "It reported a failure" : `It exited with code ${exitCode}`;
  return { eventType: "agent_end", status: "failed", exitCode, error: lastLine ? `${how}: ${lastLine}` : how };
}

/** A script says what went wrong last, so the end is kept. It is redacted first, or the cut could disguise a secret. */
function outputOf(body: Buffer): string {
  const plain = stripVTControlCharacters(new TextDecoder(encodingOf(body)).decode(body));
  const text = redactor.text(plain, 2 * PING_BODY_BYTES).trim();
  return text.length < SIZE_CAPS.summary ? text : `…${text.slice(1 - SIZE_CAPS.summary)}`;
}
