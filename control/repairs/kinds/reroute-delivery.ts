import { and, asc, eq, sql } from "drizzle-orm";
import { fieldsOf } from "@/contract/fields.ts";
import { isAnyOf } from "@/db/bulk.ts";
import type { Queryable } from "@/db/client.ts";
import { jobVersions } from "@/db/schema/jobs.ts";
import type { PastRun } from "@/health/history/past-run.ts";
import { isOneShot, type MonitoredJob } from "@/health/monitored.ts";
import { truncate } from "@/health/words.ts";
import type { RepairContext, RepairDefinition } from "../kind.ts";
import { targetKeyOf, targetNameOf } from "./delivery-target.ts";
import { isTargetGone } from "./gone-target.ts";

/** For each job in question, when its delivery target was edited, by the gateway's clock and oldest first. */
type TargetEdits = ReadonlyMap<string, number[]>;

/**
 * Sends a job's results to the fallback target (the plugin's `fallbackDelivery`) when the chat that it delivers to is
 * gone. Only a job with the delivery mode `announce` delivers to a chat.
 */
export const rerouteDelivery: RepairDefinition<TargetEdits> = {
  kind: "reroute_delivery",
  load: loadTargetEdits,
  propose(edits, context) {
    const rerouted = reroutedJobIds(context);
    return context.jobs.flatMap((job) => {
      const run = runWithGoneTarget(job, context);
      if (run === undefined || rerouted.has(job.id)) return [];
      // The failure says nothing about a target that was set after it.
      if (edits.get(job.id)?.some((at) => at > run.startedAt)) return [];
      const { delivery } = job.definition ?? {};
      const name = targetNameOf(delivery);
      return {
        jobId: job.id,
        problem: targetKeyOf(delivery),
        groupKey: name && targetKeyOf(delivery),
        runId: run.id,
        reason: `${name ? `The target ${truncate(name, 100)}` : "Its delivery target"} is gone: ${truncate(errorOf(run) ?? "", 200)}`,
        before: { delivery: name ?? "the last chat" },
        after: { delivery: "the gateway’s fallback target" },
        data: { failedAt: run.startedAt },
      };
    });
  },
  title: (who) => `Send the results of ${who} to the fallback target`,
  judge({ laterRuns }) {
    const failures = laterRuns.filter(({ delivery }) => delivery === "failed");
    const delivered = laterRuns.find(({ delivery }) => delivery === "delivered");
    if (delivered) return { helped: true, runId: delivered.id, note: "The next result was delivered." };
    // One failure with any other error may be temporary, and the old target is known to be gone, so it takes two such
    // failures to conclude that the repair did not help.
    const failed = failures.find((run) => isTargetGone(errorOf(run))) ?? failures[1];
    if (failed === undefined) return undefined;
    const note = `The fallback target did not get the result either. ${truncate(errorOf(failed) ?? "", 200)}`;
    return { helped: false, runId: failed.id, note: note.trim() };
  },
  // The server does not know the fallback target, so it cannot compare the job with it. The repair edits the target
  // once, so a second edit since the failure must be someone else's.
  isIntact: ({ change: { jobId, data } }, edits) =>
    (edits.get(jobId) ?? []).filter((at) => at > Number(data?.failedAt)).length <= 1,
};

const errorOf = ({ deliveryError, error }: Pick<PastRun, "deliveryError" | "error">): string | null =>
  deliveryError ?? error;

/** Some versions of OpenClaw fail a run whose delivery failed, and others report it as a success. */
function runWithGoneTarget(job: MonitoredJob, { recalculatedRunIds }: RepairContext): PastRun | undefined {
  const { mode = "announce" } = fieldsOf(job.definition?.delivery);
  if (!job.enabled || isOneShot(job) || mode !== "announce") return undefined;
  const { lastDone, undelivered } = job.health.standing;
  const run = lastDone?.delivery === "failed" && lastDone.cause === "delivery" ? lastDone : undelivered?.latest;
  return run && !run.imported && !recalculatedRunIds.has(run.id) && isTargetGone(errorOf(run)) ? run : undefined;
}

function reroutedJobIds({ repairs }: RepairContext): Set<string> {
  const changes = repairs.flatMap(({ kind, changes }) => (kind === "reroute_delivery" ? changes : []));
  return new Set(changes.flatMap(({ state, jobId }) => (state === "applied" || state === "undoing" ? jobId : [])));
}

async function loadTargetEdits(db: Queryable, context: RepairContext): Promise<TargetEdits> {
  const failing = context.jobs.filter((job) => runWithGoneTarget(job, context));
  const jobIds = new Set([...failing.map(({ id }) => id), ...reroutedJobIds(context)]);
  if (jobIds.size === 0) return new Map();
  const versions = await db
    .select({
      jobId: jobVersions.jobId,
      seenAt: jobVersions.seenAt,
      delivery: sql`${jobVersions.definition} -> 'delivery'`,
    })
    .from(jobVersions)
    .where(and(eq(jobVersions.instanceId, context.gateway.id), isAnyOf(jobVersions.jobId, jobIds)))
    .orderBy(asc(jobVersions.jobId), asc(jobVersions.seenAt));
  const edits = new Map([...jobIds].map((id): [string, number[]] => [id, []]));
  for (const [index, { jobId, seenAt, delivery }] of versions.entries()) {
    const previous = versions[index - 1];
    if (previous?.jobId === jobId && targetKeyOf(previous.delivery) !== targetKeyOf(delivery))
      edits.get(jobId)?.push(seenAt);
  }
  return edits;
}
