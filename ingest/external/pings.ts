import { stripVTControlCharacters } from "node:util";
import { desc, eq } from "drizzle-orm";
import { z } from "zod";
import { Redactor, SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import type { Database } from "@/db/client.ts";
import { newId } from "@/db/random-id.ts";
import { RequestError } from "@/db/request-error.ts";
import type { JobRow } from "@/db/schema/jobs.ts";
import { runs } from "@/db/schema/runs.ts";
import { ingest } from "../ingest.ts";
import { encodingOf } from "../parsing/encoding.ts";
import { findPingedJob } from "./jobs.ts";
import { findJobBySlug } from "./slugs.ts";

/*
 * Records pings from external jobs. The API follows https://healthchecks.io/docs/http_api/, so any client of
 * Healthchecks, a service that monitors cron jobs, works with Tidewatch.
 */

export const PING_BODY_BYTES = 100_000;
const MAX_EXIT_CODE = 255;
const RECENT_RUNS = 50;
/** A repeated ping within this time is treated as a retry. It is long enough for curl's first retries. */
const RETRY_WINDOW_MS = 30_000;

export const pingQuerySchema = z.object({
  rid: z.guid("Must be a UUID").toLowerCase().optional(),
  create: z
    .string()
    .optional()
    .describe("With the shared ping key, 1 creates the job if need be. The status is then 201."),
});

export interface Ping {
  key: string;
  /** Names the job if the key is the shared ping key, which the caller must have checked. */
  slug?: string;
  /** Whether to create the job if no job has the slug. */
  mayCreate?: boolean;
  /** The last path segment: "start", "fail", "log" or an exit code. */
  signal: string | undefined;
  /** An optional run id from the client, which pairs a start with its end. */
  rid: string | undefined;
  /** Called only after the key and the signal have been validated. */
  readBody(): Promise<Buffer>;
}

interface PingEventFields {
  eventType: string;
  status?: "ok" | "failed";
  exitCode?: number;
  error?: string;
}

export async function recordPing(db: Database, ping: Ping, now: number): Promise<{ hasCreatedJob: boolean }> {
  const { key, slug, mayCreate = false, signal = "0", rid, readBody } = ping;
  if (!/^(start|fail|log|\d{1,3})$/.test(signal) || Number(signal) > MAX_EXIT_CODE)
    throw new RequestError(
      "invalid_request",
      `A ping URL may end in /start, /fail, /log or an exit code up to ${MAX_EXIT_CODE}.`,
    );
  const bySlug = slug === undefined ? undefined : await findJobBySlug(db, slug, mayCreate, now);
  const found = bySlug ?? (await findPingedJob(db, key));
  if (found === undefined) throw new RequestError("not_found", "No job has this ping URL.");
  const result = { hasCreatedJob: bySlug?.isNew === true };
  const output = outputOf(await readBody(), key);
  const eventFields = eventFieldsOf(signal, output);
  const sessionId = await sessionFor(db, found.job, rid, eventFields, now);
  if (sessionId === undefined) return result;
  const event = {
    ...eventFields,
    id: newId(),
    ts: now,
    jobId: found.job.sourceId,
    sessionId,
    trigger: "external",
    summary: output,
  };
  await ingest(db, found.source, [event], now);
  return result;
}

/**
 * Chooses the session id for a ping. A session id is used instead of a run id so that a script that always sends the
 * same `rid` still gets a run for each start and end. Returns undefined if the ping is a retry of an end that was just
 * received.
 */
async function sessionFor(
  db: Database,
  { id, sourceId }: JobRow,
  rid: string | undefined,
  { eventType, status }: PingEventFields,
  now: number,
): Promise<string | undefined> {
  const pingSession = rid === undefined ? sourceId : `${sourceId}:${rid}`;
  if (eventType === "before_agent_start") return pingSession;
  const recent = await db
    .select({ session: runs.sessionKey, status: runs.status, endedAt: runs.endedAt })
    .from(runs)
    .where(eq(runs.jobId, id))
    .orderBy(desc(runs.startedAt))
    .limit(RECENT_RUNS);
  const last = recent.find(({ session }) => session === pingSession);
  if (last?.status === "running") return pingSession;
  if (rid === undefined) return recent.find((run) => run.status === "running")?.session ?? pingSession;
  return status !== undefined && last?.status === status && now - (last.endedAt ?? 0) < RETRY_WINDOW_MS
    ? undefined
    : pingSession;
}

function eventFieldsOf(signal: string, output: string): PingEventFields {
  if (signal === "start") return { eventType: "before_agent_start" };
  if (signal === "log") return { eventType: "log" };
  const exitCode = signal === "fail" ? undefined : Number(signal);
  if (exitCode === 0) return { eventType: "agent_end", status: "ok" };
  // A progress bar ends its lines with a carriage return alone.
  const lastLine = new Redactor()
    .bothEnds(
      output
        .split(/[\r\n]/)
        .at(-1)
        ?.trim() ?? "",
      SIZE_CAPS.name,
    )
    .replace("\n…", "");
  const failure = exitCode === undefined ? "It reported a failure" : `It exited with code ${exitCode}`;
  return { eventType: "agent_end", status: "failed", exitCode, error: lastLine ? `${failure}: ${lastLine}` : failure };
}

/** Keeps the end of the output, because scripts print their error last. */
function outputOf(body: Buffer, key: string): string {
  const plain = stripVTControlCharacters(new TextDecoder(encodingOf(body)).decode(body));
  return new Redactor([], [key]).end(plain.trim(), SIZE_CAPS.summary);
}
