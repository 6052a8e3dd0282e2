import { and, asc, eq, inArray } from "drizzle-orm";
import type { Queryable } from "@/db/client.ts";
import { findRun, partIdsOf, type Run } from "@/db/queries/runs.ts";
import { incidentHistory, incidents } from "@/db/schema/health.ts";
import { instances } from "@/db/schema/instances.ts";
import { steps } from "@/db/schema/runs.ts";
import {
  type Attributes,
  incidentAttributes,
  outcomeAttributes,
  runIdentityAttributes,
  titleOf,
  toolCallAttributes,
  truncateAttribute,
} from "./attributes.ts";
import { createPlacementFinder, type SpanRef, stepSpanId } from "./traces/lineage.ts";

/** Records are stored in the outbox in this shape, so later releases must still be able to read it. */
export interface LogRecord extends Partial<SpanRef> {
  event: string;
  at: number;
  level: "INFO" | "WARN" | "ERROR";
  body: string;
  attributes: Attributes;
}

/** A run in a loop can have thousands of blocked calls, and logging all of them would add no information. */
const MAX_BLOCKS_PER_RUN = 100;
const FAILURE_PHRASES: Partial<Record<Run["status"], string>> = {
  failed: "failed",
  timed_out: "timed out",
  interrupted: "was interrupted",
  missed: "missed its slot",
};

export function failureRecord(run: Run, { traceId, spanId }: SpanRef, baseUrl: string): LogRecord {
  const failure = FAILURE_PHRASES[run.status];
  const [what, why] = failure ? [failure, run.error] : ["could not deliver its result", run.deliveryError];
  return {
    event: failure ? "tidewatch.run.failed" : "tidewatch.run.undelivered",
    at: run.endedAt ?? run.startedAt,
    level: failure ? "ERROR" : "WARN",
    body: truncateAttribute(`${titleOf(run)} ${what}${why ? `: ${why}` : ""}`),
    attributes: outcomeAttributes(run, baseUrl),
    traceId,
    spanId,
  };
}

export async function blockRecords(db: Queryable, run: Run, traceId: string): Promise<LogRecord[]> {
  const blocks = await db
    .select()
    .from(steps)
    .where(
      and(eq(steps.instanceId, run.instanceId), inArray(steps.partId, partIdsOf(run)), eq(steps.outcome, "blocked")),
    )
    .orderBy(asc(steps.startedAt), asc(steps.id))
    .limit(MAX_BLOCKS_PER_RUN);
  return blocks.map((step) => ({
    event: "tidewatch.tool.blocked",
    at: step.endedAt ?? step.startedAt,
    level: "WARN",
    body: truncateAttribute(
      `${titleOf(run)}: ${step.name ?? "a call"} was blocked${step.blockReason ? `: ${step.blockReason}` : ""}`,
    ),
    attributes: { ...runIdentityAttributes(run), ...toolCallAttributes(step, null) },
    traceId,
    spanId: stepSpanId(step),
  }));
}

/** Builds a log record for each incident history entry, linked to the trace of the incident's latest run, if any. */
export async function incidentRecords(db: Queryable, historyEntryIds: number[], baseUrl: string): Promise<LogRecord[]> {
  const entries = await db
    .select({ entry: incidentHistory, incident: incidents, instanceName: instances.name })
    .from(incidentHistory)
    .innerJoin(incidents, eq(incidents.id, incidentHistory.incidentId))
    .innerJoin(instances, eq(instances.id, incidents.instanceId))
    .where(inArray(incidentHistory.id, historyEntryIds))
    .orderBy(asc(incidentHistory.id));
  const [records, placementOf] = [[] as LogRecord[], createPlacementFinder(db)];
  for (const { entry, incident, instanceName } of entries) {
    const run = await findRun(db, incident.runIds[0] ?? "");
    const placement = run && (await placementOf(run));
    // `signalledAt` is when the incident last needed a notification.
    const callsForAlert = incident.resolvedAt === null && entry.at === incident.signalledAt;
    records.push({
      event: "tidewatch.incident.changed",
      at: entry.at,
      level: callsForAlert ? (incident.severity === "critical" ? "ERROR" : "WARN") : "INFO",
      body: truncateAttribute(entry.text.includes(incident.title) ? entry.text : `${incident.title}. ${entry.text}`),
      attributes: { ...(run && runIdentityAttributes(run)), ...incidentAttributes(incident, instanceName, baseUrl) },
      traceId: placement?.traceId,
      spanId: placement?.spanId,
    });
  }
  return records;
}
