import { z } from "zod";
import { Redactor, SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import { FAILED_IN_EDITOR } from "@/db/n8n.ts";
import type { OpenExecution } from "@/db/schema/n8n.ts";
import { type Execution, type ExecutionResult, errorSchema, N8nError } from "./client.ts";

/* Turns executions into events. Their ids come from the execution, so reading it again stores nothing new. */

/** An execution of a scheduled workflow. */
export type JobExecution = Execution & OpenExecution & { timeoutSeconds: number | undefined };

const ENDED_STATUSES: ReadonlySet<string> = new Set(["success", "error", "failed", "crashed", "canceled"]);
const MAX_DESCRIPTION_LENGTH = 300;
const TIMER_SLACK_MS = 500;

export const hasEnded = ({ status }: Execution): boolean => ENDED_STATUSES.has(status);

/** The start time is left out, because some versions change it when a waiting execution resumes. */
export const runIdOf = ({ id, workflowId }: Execution): string => `${workflowId}:${id}`;

export function startEvent({ runId, workflowId, startedAt, stoppedAt }: JobExecution, now: number): object {
  const ts = startedAt ?? stoppedAt ?? now;
  return { ...identityOf(runId, workflowId), eventType: "before_agent_start", id: `${runId}:start`, ts };
}

/** `failure` is from `describeFailure`, or is why the execution's data could not be read. */
export function endEvent(
  execution: JobExecution,
  failure: string | N8nError | undefined,
  url: string,
  now: number,
): object {
  const { id, runId, workflowId, mode, retryOf, startedAt, stoppedAt } = execution;
  const origin = retryOf ? `, a retry of ${retryOf}` : mode !== "trigger" ? ` (${mode})` : "";
  const outcome = outcomeOf(execution, failure instanceof N8nError ? undefined : failure);
  // This stays out of the run's error, where a status such as 429 would be taken for the cause of the failure.
  const note = failure instanceof N8nError ? `\nIts error could not be read from n8n. ${failure.message}` : "";
  const address = `Execution ${id}${origin}: ${url}/workflow/${workflowId}/executions/${id}`;
  return {
    ...identityOf(runId, workflowId),
    eventType: "agent_end",
    id: `${runId}:end`,
    ts: stoppedAt ?? startedAt ?? now,
    // A run's page shows only the first line of an external run's error, so the output has all of it.
    summary: outcome.status === "failed" ? `${outcome.error}${note}\n\n${address}` : address,
    ...outcome,
  };
}

/** Ends a run whose outcome can no longer be read. It counts as neither a success nor a failure. */
export function lostEvent({ runId, workflowId }: OpenExecution, now: number): object {
  const outcome = { status: "interrupted", error: "Its end could not be read from n8n." };
  return { ...identityOf(runId, workflowId), eventType: "agent_end", id: `${runId}:lost`, ts: now, ...outcome };
}

const identityOf = (runId: string, jobId: string): object => ({ runId, jobId, trigger: "external" });

function outcomeOf(execution: JobExecution, reported: string | undefined): { status: string; error?: string } {
  const { status, mode, timeoutSeconds } = execution;
  if (status === "success") return { status: "ok" };
  const failure = hasTimedOut(execution) ? `It timed out after the workflow’s limit of ${timeoutSeconds} s` : reported;
  if (status === "canceled" && !/timed out/i.test(failure ?? ""))
    return { status: "interrupted", error: "Cancelled by user" };
  const error = failure ?? (status === "crashed" ? "It crashed in n8n" : "It reported a failure");
  return { status: "failed", error: mode === "manual" ? `${FAILED_IN_EDITOR} ${error}` : error };
}

/** n8n cancels an execution at its time limit, and can then say that this was done manually. */
function hasTimedOut({ status, startedAt, stoppedAt, timeoutSeconds, hasWaited }: JobExecution): boolean {
  if (status !== "canceled" || hasWaited || !timeoutSeconds || startedAt === null || stoppedAt === null) return false;
  return stoppedAt - startedAt >= timeoutSeconds * 1000 - TIMER_SLACK_MS;
}

/** Returns the failing node's name and its error, and none of the data that the workflow handled. */
export function describeFailure(result: ExecutionResult, status: string, apiKey: string): string | undefined {
  const error = errorIn(result, status);
  if (!error?.message) return undefined;
  const redactor = new Redactor([], [apiKey]);
  const node = error.node?.name ?? result.lastNodeExecuted;
  const message = redactor.text(`${node ? `Node “${node}”: ` : ""}${error.message}`, SIZE_CAPS.error);
  const { description } = error;
  return description && !error.message.includes(description)
    ? `${message}\n${redactor.text(description, MAX_DESCRIPTION_LENGTH)}`
    : message;
}

const nodeRunsSchema = z.array(z.object({ error: errorSchema })).catch([]);

function errorIn(
  { error, redactedError, lastNodeExecuted, runData }: ExecutionResult,
  status: string,
): ExecutionResult["error"] {
  if (error?.message) return error;
  if (redactedError) {
    const { type = "Error", httpCode } = redactedError;
    return { message: `${type}${httpCode ? ` ${httpCode}` : ""} (n8n redacts the message)` };
  }
  // The last node of an execution that crashed or was cancelled need not have failed.
  if (lastNodeExecuted === undefined || status !== "error") return undefined;
  const ofNode = nodeRunsSchema.parse(runData[lastNodeExecuted]).at(-1)?.error;
  return ofNode?.message ? ofNode : { message: "n8n saved no error message" };
}

const firstOf = <T>(item: z.ZodType<T>): z.ZodType<T> =>
  z
    .array(z.unknown())
    .transform(([first]) => first)
    .pipe(item);
const triggerItem = z.object({ json: z.object({ Timezone: z.string(), "Readable date": z.string() }) });
const triggerOutput = firstOf(z.object({ data: z.object({ main: firstOf(firstOf(triggerItem)) }) }));

/** Returns the zone that a Schedule Trigger ran in, which it outputs as "Europe/Berlin (UTC+01:00)". */
export function zoneIn({ runData }: ExecutionResult): string | undefined {
  const [output] = Object.values(runData).flatMap((nodeRuns) => triggerOutput.safeParse(nodeRuns).data ?? []);
  return /^([\w/+-]{1,60}) \(UTC/.exec(output?.data.main.json.Timezone ?? "")?.[1];
}
