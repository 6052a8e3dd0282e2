import { setTimeout as sleep } from "node:timers/promises";
import { RequestError } from "@/db/request-error.ts";
import { INGEST_LIMITS } from "@/ingest/parsing/limits.ts";

/*
 * Concurrency limits for writes. Requests wait in this process, where a waiting request uses neither memory for its
 * body nor a pooled database connection.
 */

interface Queue {
  active: number;
  waiting: (() => void)[];
}

/**
 * An instance's batches are stored one at a time, under its row lock. Two active requests are therefore enough: one is
 * stored while the next is read.
 */
const MAX_ACTIVE_PER_SENDER = 2;
/** The pool has ten connections. The rest are left for pages and the API. */
export const MAX_CONCURRENT_STORES = 6;
const RETRY_SECONDS = 1;
/**
 * Rejecting a request also takes server time, so rejections are delayed. The delay is this step times the number of the
 * sender's rejections that are waiting, which limits a sender to about 20 rejections a second.
 */
const REJECTION_DELAY_STEP_MS = 50;
const MAX_REJECTION_DELAY_MS = 10_000;

// Next.js bundles each route separately, so the queues are shared through `globalThis`.
const shared = globalThis as { tidewatchQueues?: Map<string, Queue> };
shared.tidewatchQueues ??= new Map();
const queues = shared.tidewatchQueues;

/**
 * Runs a request within its sender's concurrency limit, or rejects it if the sender has too many open requests. A
 * sender is an ingest key, an instance's imports, or a ping URL.
 */
export async function withSenderLimit<T>(sender: string, work: () => Promise<T>): Promise<T> {
  const name = `sender ${sender}`;
  const { active = 0, waiting = [] } = queues.get(name) ?? {};
  const { openRequests } = INGEST_LIMITS;
  if (active + waiting.length < openRequests) return runInQueue(name, MAX_ACTIVE_PER_SENDER, work);
  const rejectionQueue = `rejected ${sender}`;
  await runInQueue(rejectionQueue, Number.POSITIVE_INFINITY, () =>
    sleep(Math.min((queues.get(rejectionQueue)?.active ?? 0) * REJECTION_DELAY_STEP_MS, MAX_REJECTION_DELAY_MS)),
  );
  throw new RequestError(
    "rate_limited",
    `This sender already has ${openRequests} requests open, so this request was not stored. Send it again shortly.`,
    RETRY_SECONDS,
  );
}

/**
 * Limits how many received bodies are decompressed and stored at once. Each sender has at most two requests in this
 * queue.
 */
export function withStorageLimit<T>(work: () => Promise<T>): Promise<T> {
  return runInQueue("storing", MAX_CONCURRENT_STORES, work);
}

/** Each ping URL counts as a sender, but all pings write to the same instance, so they also share one limit. */
export function withPingLimit<T>(work: () => Promise<T>): Promise<T> {
  return runInQueue("pings", MAX_ACTIVE_PER_SENDER, () => withStorageLimit(work));
}

async function runInQueue<T>(name: string, maxActive: number, work: () => Promise<T>): Promise<T> {
  const queue = queues.get(name) ?? { active: 0, waiting: [] };
  queues.set(name, queue);
  if (queue.active < maxActive) queue.active++;
  else await new Promise<void>((resolve) => queue.waiting.push(resolve));
  try {
    return await work();
  } finally {
    // The next waiting request takes over directly, without `active` dropping, so that a new request cannot overtake
    // it.
    const next = queue.waiting.shift();
    if (next) next();
    else if (--queue.active === 0) queues.delete(name);
  }
}
