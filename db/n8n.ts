import { fieldsOf } from "@/contract/fields.ts";
import type { Span } from "./columns.ts";

/* Shared by the poller, which writes an n8n server's runs and status, and the health check, which reads them. */

/** Begins the error of an execution that someone started in n8n's editor. Such a failure opens no incident. */
export const FAILED_IN_EDITOR = "Test in the editor.";

/**
 * Whether this job is a workflow whose successful executions n8n does not save, or has not been seen to save. n8n can
 * be set to discard them, and they then leave no run.
 */
export function lacksSavedSuccesses(definition: unknown): boolean {
  const { scheduler, savesSuccesses } = fieldsOf(fieldsOf(definition).payload);
  return scheduler === "n8n" && savesSuccesses !== true;
}

const MAX_OUTAGES = 50;

/** Adds an outage that is no older than the others, and joins it with those that it overlaps. */
export function withOutage(outages: readonly Span[], [from, to]: Span): Span[] {
  const joined = outages.filter(([, end]) => end >= from);
  const span: Span = [Math.min(from, ...joined.map(([start]) => start)), Math.max(to, ...joined.map(([, end]) => end))];
  return [...outages.filter(([, end]) => end < from), span].slice(-MAX_OUTAGES);
}
