import { isDeepStrictEqual } from "node:util";
import { eq, type SQL, sql } from "drizzle-orm";
import { insertStatement, isAnyOf, writeTogether } from "@/db/bulk.ts";
import { publishStatement } from "@/db/changes.ts";
import type { Database, Transaction } from "@/db/client.ts";
import { requestReviewsStatement } from "@/db/pending-reviews.ts";
import { events } from "@/db/schema/events.ts";
import { type InstanceRow, instances } from "@/db/schema/instances.ts";
import { type DerivedRun, runParts, runs } from "@/db/schema/runs.ts";
import { firingPartId } from "../ids.ts";
import type { ParsedEvent } from "../parsing/parse-event.ts";
import { deriveRun, type RunContext } from "../runs/derive.ts";
import { factsForOwnPart } from "../runs/event-facts.ts";
import { firingSearchSpan, firingSpan, type Part } from "../runs/linking.ts";
import { rowOf, withoutStoredEvents } from "../store/events.ts";
import { applyToJobs } from "../store/jobs.ts";
import { loadRunContext } from "../store/runs.ts";
import { mapYielding } from "../yielding.ts";

/*
 * Most lines of a run log are the only record of their firing. The run of such a line is derived, and its rows are
 * serialised, before the instance is locked and while another batch is being stored. They are then inserted without being
 * merged or linked. Events give the same runs in any order, so storing these lines before the rest of their batch does
 * not change the result.
 */

interface Firing {
  event: ParsedEvent;
  part: Part;
}

type DerivedFiring = Firing & { run: DerivedRun };

export interface DerivedFirings {
  firings: DerivedFiring[];
  /** The statements that store all of them. */
  writes: (SQL | undefined)[];
  context: RunContext;
}

/** Derives the run that each line would be if nothing else were known of its firing. */
export async function deriveFirings(
  db: Database,
  instanceId: string,
  batch: readonly ParsedEvent[],
  now: number,
): Promise<DerivedFirings | undefined> {
  const found = await mapYielding(batch, (event) => firingOf(instanceId, event, now) ?? []);
  const firings = [...new Map(found.flat().map((firing) => [firing.part.id, firing])).values()];
  if (firings.length === 0) return undefined;
  const context = await db.transaction(async (tx) => {
    // If the first and the last line are stored, the log has probably been imported before, and the work would be wasted.
    const ends = [firings[0], firings.at(-1)].flatMap((firing) => firing?.event ?? []);
    const isNew = (await withoutStoredEvents(tx, instanceId, ends)).length > 0;
    return isNew ? loadRunContext(tx, instanceId, partsOf(firings), now) : undefined;
  });
  if (context === undefined) return undefined;
  const derived = (
    await mapYielding(firings, ({ event, part }) => {
      const run = deriveRun(part.id, [part], context);
      return run ? { event, part, run } : [];
    })
  ).flat();
  return { firings: derived, writes: await writesOf(instanceId, derived), context };
}

function writesOf(instanceId: string, firings: readonly DerivedFiring[]): Promise<(SQL | undefined)[]> {
  const eventRows = firings.map(({ event, part }) => rowOf(instanceId, { event, partId: part.id, session: null }));
  const runRows = firings.map(({ run }) => run);
  const runIds = runRows.map(({ id }) => id);
  const builders = [
    () => publishStatement({ topic: "runs", instanceId, runIds }),
    () => insertStatement(events, eventRows),
    () => insertStatement(runParts, partsOf(firings)),
    () => insertStatement(runs, runRows),
    () => requestReviewsStatement(instanceId, runIds),
  ];
  return mapYielding(builders, (build) => build());
}

function firingOf(instanceId: string, event: ParsedEvent, now: number): Firing | undefined {
  const { body, envelope } = event;
  // A firing whose turn is still to come has not settled, so its run depends on the time and on its job's settings.
  if (body?.eventType !== "cron_finished" || envelope.runId !== undefined || body.turnFollows) return undefined;
  const facts = factsForOwnPart(event);
  if (firingSearchSpan(facts) !== null) return undefined;
  const id = firingPartId(instanceId, body.jobId, body.runAtMs);
  return { event, part: { instanceId, id, runId: id, facts, receivedAt: now, hosts: firingSpan(facts), claims: null } };
}

const partsOf = (firings: readonly Firing[]): Part[] => firings.map(({ part }) => part);

/**
 * Stores the firings that nothing stored can affect, and returns their events. Each adds one run. The caller must hold
 * the instance lock, and must store the rest of `newEvents` afterwards.
 */
export async function storeNewFirings(
  tx: Transaction,
  instance: InstanceRow,
  { firings: all, writes, context }: DerivedFirings,
  newEvents: ReadonlySet<ParsedEvent>,
): Promise<Set<ParsedEvent>> {
  const { id: instanceId } = instance;
  const { now } = context;
  const current = await loadRunContext(tx, instanceId, partsOf(all), now);
  const inputs = ["customPrices", "verdicts", "stopReasons"] as const;
  if (inputs.some((input) => !isDeepStrictEqual(current[input], context[input]))) return new Set();
  const affectedIds = await findAffected(tx, instanceId, partsOf(all));
  const firings = all.filter(({ event, part }) => newEvents.has(event) && !affectedIds.has(part.id));
  if (firings.length === 0) return new Set();

  const stored = firings.map(({ event }) => event);
  await applyToJobs(tx, instance, stored, now);
  await tx.update(instances).set({ importedAt: now }).where(eq(instances.id, instanceId));
  await writeTogether(tx, firings.length === all.length ? writes : await writesOf(instanceId, firings));
  return new Set(stored);
}

/** Returns the ids of the firings that are already stored, that a stored turn names, or that one may belong to. */
async function findAffected(tx: Transaction, instanceId: string, parts: readonly Part[]): Promise<Set<string>> {
  const ids = parts.map(({ id }) => id);
  const spans = `{${parts.flatMap(({ hosts }) => (hosts ? `[${hosts[0]},${hosts[1]}]` : [])).join()}}`;
  const ofInstance = sql`from run_parts where instance_id = ${instanceId}`;
  const known = await tx.execute<{ id: string }>(sql`
    select id ${ofInstance} and ${isAnyOf(sql`id`, ids)}
    union all select run_id ${ofInstance} and ${isAnyOf(sql`run_id`, ids)}`);
  const claims = await tx.execute<{ from: number; until: number }>(sql`
    select lower(claims)::float8 as "from", upper(claims)::float8 as until
    ${ofInstance} and claims && ${spans}::int8multirange`);
  const claimed = parts.filter(
    ({ hosts }) => hosts !== null && claims.some(({ from, until }) => from <= hosts[1] && until > hosts[0]),
  );
  return new Set([...known, ...claimed].map(({ id }) => id));
}
