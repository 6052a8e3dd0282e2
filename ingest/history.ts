import { and, eq, sql } from "drizzle-orm";
import { isAnyOf } from "@/db/bulk.ts";
import { publishChange } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { lockInstance } from "@/db/locks.ts";
import type { InstanceRow } from "@/db/schema/instances.ts";
import { jobs } from "@/db/schema/jobs.ts";
import { runParts, runs } from "@/db/schema/runs.ts";
import { deriveFirings, storeNewFirings } from "./import/new-firings.ts";
import { type IngestResult, prepareBatch, type Source } from "./ingest.ts";
import { UnreadableItem } from "./parsing/batch.ts";
import type { ParsedEvent } from "./parsing/parse-event.ts";
import { referencedPartId } from "./runs/event-facts.ts";
import { applyEvents, withoutStoredEvents } from "./store/events.ts";
import { refreshRuns } from "./store/runs.ts";
import { withFields } from "./with-fields.ts";

/** The result of importing one batch. */
export interface HistoryResult {
  /** The numbers of runs and jobs that were added to the instance. */
  runs: number;
  jobs: number;
  /** The indexes of the items that were already known. */
  known: number[];
  rejected: IngestResult["rejected"];
}

/**
 * Like `ingest`, but for past events. Each event is marked as imported, and does not count as contact with the gateway.
 */
export async function ingestHistory(
  db: Database,
  source: Source,
  items: readonly unknown[],
  now: number,
): Promise<HistoryResult> {
  const { events, rejected } = await prepareBatch(db, source, items.map(asImported), now);
  const derived = await deriveFirings(db, source.id, [...events.keys()], now);
  const added = await db.transaction(async (tx) => {
    const instance = await lockInstance(tx, source.id);
    const newEvents = await withoutStoredEvents(tx, instance.id, [...events.keys()]);
    if (newEvents.length === 0) return { runs: 0, jobs: 0, events: [] };

    const countJobs = (): Promise<number> => tx.$count(jobs, eq(jobs.instanceId, instance.id));
    const jobsBefore = await countJobs();
    const firings = derived ? await storeNewFirings(tx, instance, derived, new Set(newEvents)) : new Set<ParsedEvent>();
    const otherEvents = newEvents.filter((event) => !firings.has(event));
    const others = await mergeEvents(tx, instance, otherEvents, now);
    if (instance.importedAt === null) await publishChange(tx, { topic: "instances" });
    return {
      runs: firings.size + others.runs,
      jobs: (await countJobs()) - jobsBefore,
      events: [...firings, ...others.events],
    };
  });
  const addedOrRejected = new Set([
    ...rejected.map(({ index }) => index),
    ...added.events.map((event) => events.get(event)),
  ]);
  const known = [...items.keys()].filter((index) => !addedOrRejected.has(index));
  return { runs: added.runs, jobs: added.jobs, known, rejected };
}

/** Merges events into what is stored. Returns the number of runs added, and the events that told something new. */
async function mergeEvents(
  tx: Transaction,
  instance: InstanceRow,
  newEvents: readonly ParsedEvent[],
  now: number,
): Promise<{ runs: number; events: ParsedEvent[] }> {
  if (newEvents.length === 0) return { runs: 0, events: [] };
  const notReportedLive = new Set(await withoutLiveFirings(tx, instance.id, newEvents));
  const { stored, ...changes } = await applyEvents(tx, instance, newEvents, now);
  const countRuns = (): Promise<number> =>
    tx.$count(runs, and(eq(runs.instanceId, instance.id), isAnyOf(runs.id, changes.runIds)));
  const runsBefore = await countRuns();
  const supersededIds = await refreshRuns(tx, instance.id, changes, now);
  const isSuperseded = ({ envelope }: ParsedEvent): boolean =>
    supersededIds.size > 0 && supersededIds.has(referencedPartId(instance.id, envelope) ?? "");
  return {
    runs: (await countRuns()) - runsBefore,
    events: stored.filter((event) => notReportedLive.has(event) && !isSuperseded(event)),
  };
}

function asImported(item: unknown): unknown {
  const isEvent =
    typeof item === "object" && item !== null && !Array.isArray(item) && !(item instanceof UnreadableItem);
  return isEvent ? withFields(item, { imported: true }) : item;
}

/** Filters out the scheduler's log entries for firings that the plugin has already reported. */
async function withoutLiveFirings(
  tx: Transaction,
  instanceId: string,
  newEvents: readonly ParsedEvent[],
): Promise<ParsedEvent[]> {
  const firings = newEvents.map(({ body }) =>
    body?.eventType === "cron_finished" ? referencedPartId(instanceId, body) : undefined,
  );
  const found = await tx
    .select({ id: runParts.id })
    .from(runParts)
    .where(
      and(
        eq(runParts.instanceId, instanceId),
        isAnyOf(
          runParts.id,
          firings.filter((id) => id !== undefined),
        ),
        // `?&` requires both keys: the plugin reported the part, and the scheduler's report of its end is stored.
        sql`${runParts.facts} ?& '{sequenced,finish}'`,
      ),
    );
  const reportedLive = new Set<string | undefined>(found.map(({ id }) => id));
  return newEvents.filter((_event, index) => !reportedLive.has(firings[index]));
}
