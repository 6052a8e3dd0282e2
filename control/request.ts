import { and, desc, eq, gt, inArray, or } from "drizzle-orm";
import { z } from "zod";
import { POWERS } from "@/contract/control.ts";
import { type Author, type Edit, recordEdit } from "@/db/audit.ts";
import { publishChange } from "@/db/changes.ts";
import type { Queryable, Transaction } from "@/db/client.ts";
import type { ActionType } from "@/db/enums.ts";
import { lock } from "@/db/locks.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { newId } from "@/db/random-id.ts";
import { RequestError } from "@/db/request-error.ts";
import { incidents } from "@/db/schema/health.ts";
import { instances } from "@/db/schema/instances.ts";
import { type JobRow, jobs } from "@/db/schema/jobs.ts";
import { type ActionRow, actions } from "@/db/schema/maintenance.ts";
import { modelOf } from "./availability.ts";
import { checkRequest } from "./preconditions.ts";

export const actionRequestSchema = z
  .strictObject({
    type: z.enum(POWERS),
    jobId: plainText.optional(),
    incidentId: plainText.optional().describe("In place of jobId: every job of this incident."),
    runId: plainText.optional().describe("For stop_run: the run to stop, which must be a run of jobId."),
    model: z
      .string()
      .trim()
      .regex(/^\w[\w./:@+-]{0,199}$/, "Must be a model's name, such as provider/model")
      .nullable()
      .optional()
      .describe("For set_model. Null is the agent's default."),
    requestId: z
      .string()
      .regex(/^[\w.:-]{1,100}$/)
      .optional()
      .describe("A repeated request with the same id does not create a second action."),
  })
  .refine(({ jobId, incidentId }) => (jobId === undefined) !== (incidentId === undefined), "Give jobId or incidentId")
  .refine(({ type, model }) => (type === "set_model") === (model !== undefined), {
    path: ["model"],
    message: "Required for set_model, and not allowed for other types",
  })
  .refine(
    ({ type, runId, jobId }) =>
      type === "stop_run" ? runId !== undefined && jobId !== undefined : runId === undefined,
    {
      path: ["runId"],
      message: "Required, with jobId, for stop_run, and not allowed for other types",
    },
  );

export interface ActionRequest extends Omit<z.output<typeof actionRequestSchema>, "type"> {
  type: ActionType;
  /** The failed run that this `run` action repeats. */
  rerunOf?: string;
  /** The action of the same job that this one reverses. `restore` requires it. */
  restoreOf?: string;
  /** The plugin refuses a repair's action if the job is no longer as the server sees it now. */
  repairId?: string;
}

export interface ActionRequestResult {
  actionIds: string[];
  skipped: { jobId: string; jobName: string; reason: string }[];
}

/** The second click of a double click on "Run now" can arrive after the first action is already done. */
const DOUBLE_CLICK_MS = 10_000;
/** For each action type, the types that change the same thing and so cannot be open at the same time. */
const CONFLICTING_TYPES: Readonly<Record<ActionType, ActionType[]>> = {
  run: ["run"],
  pause: ["pause", "resume"],
  resume: ["pause", "resume"],
  set_model: ["set_model"],
  stop_run: ["stop_run"],
  reroute_delivery: ["reroute_delivery"],
  restore: [],
};

/** Queues the action for each job that can accept it. Throws a conflict error if no job can. */
export async function requestAction(
  tx: Transaction,
  request: ActionRequest,
  author: Author,
): Promise<ActionRequestResult> {
  await lock(tx, "audit");
  const requested: ActionRequestResult = { actionIds: [], skipped: [] };
  for (const { job, heartbeat } of await loadTargets(tx, request)) {
    const outcome = await requestFor(tx, job, heartbeat, request, author);
    if ("id" in outcome) requested.actionIds.push(outcome.id);
    else requested.skipped.push({ jobId: job.id, jobName: job.name, ...outcome });
  }
  if (requested.actionIds.length > 0) return requested;
  throw new RequestError(
    "conflict",
    [...new Set(requested.skipped.map(({ reason }) => reason))].join(" ") || "This incident has no jobs.",
  );
}

/**
 * Returns the incident's jobs, plus the jobs that earlier actions for the incident targeted. A paused job is removed
 * from its incident, but must still be resumed with the others.
 */
export async function incidentJobIds(db: Queryable, incident: { id: string; jobIds: string[] }): Promise<string[]> {
  const actedOn = await db
    .selectDistinct({ jobId: actions.jobId })
    .from(actions)
    .where(eq(actions.incidentId, incident.id));
  return [...new Set([...incident.jobIds, ...actedOn.map(({ jobId }) => jobId)])];
}

async function loadTargets(
  tx: Transaction,
  { jobId = "", incidentId }: ActionRequest,
): Promise<{ job: JobRow; heartbeat: Record<string, unknown> | null }[]> {
  const [incident] =
    incidentId === undefined ? [] : await tx.select().from(incidents).where(eq(incidents.id, incidentId));
  const targets = await tx
    .select({ job: jobs, heartbeat: instances.heartbeat })
    .from(jobs)
    .innerJoin(instances, eq(instances.id, jobs.instanceId))
    .where(inArray(jobs.id, incident ? await incidentJobIds(tx, incident) : [jobId]))
    .orderBy(jobs.name);
  if (incident === undefined && targets.length === 0)
    throw new RequestError("not_found", `There is no such ${incidentId === undefined ? "job" : "incident"}.`);
  return targets;
}

async function requestFor(
  tx: Transaction,
  job: JobRow,
  heartbeat: Record<string, unknown> | null,
  request: ActionRequest,
  author: Author,
): Promise<{ id: string } | { reason: string }> {
  const { type, model = null, runId = null, restoreOf = null, incidentId, requestId, rerunOf, repairId } = request;
  const isSameRequest = requestId === undefined ? undefined : eq(actions.requestKey, requestId);
  const isRelated =
    type === "restore" ? eq(actions.restoreOf, restoreOf ?? "") : inArray(actions.type, CONFLICTING_TYPES[type]);
  const isOpen = and(isRelated, inArray(actions.state, ["pending", "taken"]));
  const hasJustRun = and(
    eq(actions.type, "run"),
    eq(actions.state, "done"),
    gt(actions.requestedAt, author.at - DOUBLE_CLICK_MS),
  );
  const related = await tx
    .select()
    .from(actions)
    .where(and(eq(actions.jobId, job.id), or(isSameRequest, isOpen, type === "run" ? hasJustRun : undefined)))
    .orderBy(desc(actions.requestedAt));
  const repeated = related.find(({ requestKey }) => requestKey === requestId);
  const earlier = repeated ?? related[0];
  if (earlier?.type === type && earlier.model === model && (type !== "stop_run" || earlier.runId === runId))
    return earlier;
  if (earlier)
    return {
      reason: repeated
        ? "That requestId was used for another action."
        : "An earlier change to this job is still in progress.",
    };
  const checked = await checkRequest(tx, job, heartbeat, request);
  if ("reason" in checked) return checked;

  const action = { id: newId(), instanceId: job.instanceId, jobId: job.id, type, model, rerunOf: rerunOf ?? null };
  await tx.insert(actions).values({
    ...action,
    incidentId,
    runId,
    restoreOf,
    repairId,
    expected: checked.expected,
    state: "pending",
    requestKey: requestId,
    requestedBy: author.by,
    requestedAt: author.at,
  });
  await recordEdit(tx, author, { subject: "action", subjectId: action.id, ...auditEntryOf(action, job) });
  await publishChange(tx, { topic: "actions", actionFor: job.instanceId });
  return action;
}

function auditEntryOf(
  { type, model, rerunOf }: Pick<ActionRow, "type" | "model" | "rerunOf">,
  job: JobRow,
): Omit<Edit, "subject"> {
  if (type === "run")
    return { summary: rerunOf ? `Run ${job.name} again, to make up a lost run` : `Run ${job.name} now` };
  if (type === "stop_run") return { summary: `Stop a run of ${job.name}` };
  if (type === "restore") return { summary: `Undo an earlier change to ${job.name}` };
  if (type === "reroute_delivery")
    return { summary: `Reroute the delivery of ${job.name}`, before: { target: "own" }, after: { target: "fallback" } };
  if (type === "set_model")
    return { summary: `Change the model of ${job.name}`, before: { model: modelOf(job) }, after: { model } };
  const enabled = type === "resume";
  return { summary: `${enabled ? "Resume" : "Pause"} ${job.name}`, before: { enabled: !enabled }, after: { enabled } };
}
