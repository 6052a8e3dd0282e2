import type { N8nProgress } from "@/db/schema/n8n.ts";
import { type Execution, type ExecutionResult, type N8nClient, N8nError, unlessStatus } from "./client.ts";

/* Decides which requests a poll makes, and keeps them within a limit of pages and of time. */

export interface Listing {
  executions: Execution[];
  /** The executions that were open (not yet ended) at the previous poll, and that n8n has since deleted. */
  deletedIds: string[];
  /** False if a limit ended the paging before it reached what the previous poll had read. */
  isComplete: boolean;
}

/** This covers the 10,000 executions that n8n keeps by default. */
const MAX_PAGES = 40;
const MAX_OPEN_PAGES = 4;
/** An execution can start between two requests, and so be in neither list. Each poll therefore overlaps the last. */
const OVERLAP_MS = 2 * 60_000;
/**
 * Some versions cannot list running executions. They list an execution only once it has ended, at the position of its
 * start, so the overlap must be longer.
 */
const OVERLAP_WITHOUT_RUNNING_MS = 60 * 60_000;

/** Lists the executions that are new or open, and some that were read before. */
export async function listExecutions(
  client: N8nClient,
  progress: N8nProgress | null,
  hasTime: () => boolean,
): Promise<Listing> {
  const running = await unlessStatus(400, listOpen(client, "running"));
  const waiting = await unlessStatus(400, listOpen(client, "waiting"));
  const found = new Map([...(running ?? []), ...(waiting ?? [])].map((execution) => [execution.id, execution]));
  const readUpTo = (progress?.polledAt ?? 0) - (running ? OVERLAP_MS : OVERLAP_WITHOUT_RUNNING_MS);
  const isOld = ({ id, startedAt }: Execution): boolean =>
    progress !== null && !(Number(id) > progress.lastId) && (startedAt ?? readUpTo) < readUpTo;
  let [pages, isComplete] = [0, true];
  for await (const { items, hasMore } of client.executions()) {
    for (const execution of items) found.set(execution.id, execution);
    isComplete = !hasMore || items.some(isOld);
    if (isComplete || ++pages === MAX_PAGES || !hasTime()) break;
  }
  const deletedIds: string[] = [];
  for (const id of Object.keys(progress?.open ?? {})) {
    if (found.has(id) || !hasTime()) continue;
    const execution = await client.execution(id);
    if (execution) found.set(id, execution);
    else deletedIds.push(id);
  }
  return { executions: [...found.values()].sort((a, b) => Number(b.id) - Number(a.id)), deletedIds, isComplete };
}

async function listOpen(client: N8nClient, status: "running" | "waiting"): Promise<Execution[]> {
  const pages: Execution[][] = [];
  for await (const { items } of client.executions(status)) if (pages.push(items) === MAX_OPEN_PAGES) break;
  return pages.flat();
}

const MAX_RESULTS = 200;

/**
 * Reads the data of these executions, and keeps only what `pick` takes from each. They must be newest first. Each
 * workflow's newest is read before the others, and one that cannot be read gets the error of its request.
 */
export async function readResults<T>(
  client: N8nClient,
  executions: readonly Execution[],
  pick: (result: ExecutionResult, execution: Execution) => T,
  hasTime: () => boolean,
): Promise<Map<string, T | N8nError>> {
  const newest = new Map(executions.toReversed().map((execution) => [execution.workflowId, execution]));
  const picked = new Map<string, T | N8nError>();
  let rateLimit: N8nError | undefined;
  for (const execution of [...new Set([...newest.values(), ...executions])].slice(0, MAX_RESULTS)) {
    if (!hasTime()) break;
    try {
      picked.set(execution.id, rateLimit ?? pick(await client.result(execution.id), execution));
    } catch (error) {
      if (!(error instanceof N8nError)) throw error;
      picked.set(execution.id, error);
      if (error.status === 429) rateLimit = error;
    }
  }
  return picked;
}
