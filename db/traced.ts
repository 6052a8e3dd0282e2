import { AsyncLocalStorage } from "node:async_hooks";
import { rootCause } from "./errors.ts";

/*
 * Records the spans of Tidewatch's traces of itself. This file is in db/ because every part of the server may import
 * that folder. Spans are plain data until their request or pass has ended, so a worker thread can return them with its
 * result, and an idle pass can be discarded whole. telemetry/self-tracing/ then gives them to the OpenTelemetry SDK.
 */

export interface RecordedSpan {
  name: string;
  /** Both times are from `monotonicMs`. */
  startedAt: number;
  endedAt: number;
  counts?: Counts;
  /** The code or class of the error that the work threw. Its message is left out, because it can quote user data. */
  errorType?: string;
  children: RecordedSpan[];
}

/** A span's attributes are only numbers, so that no secret or user's text can reach the collector through them. */
export type Counts = Readonly<Record<string, number>>;

interface Recording {
  /** The list that a span joins when it ends. */
  siblings: RecordedSpan[];
  /** Every span of one trace shares this object. */
  limit: { spansLeft: number };
}

/** This bounds the memory of a long request, such as an import. */
export const MAX_SPANS_PER_TRACE = 1000;

// Next.js bundles each route separately, so the storage is shared through `globalThis`. It is created by the first
// recording, so a server that does not trace never has one.
const shared = globalThis as { tidewatchRecording?: AsyncLocalStorage<Recording> };

/** A clock that all threads of the process share. */
export const monotonicMs = (): number => Number(process.hrtime.bigint()) / 1e6;

/**
 * Runs `work`, and records it as a span of the request or background pass in progress, if that is being traced. `name`
 * must be fixed text.
 */
export function traced<T>(name: string, work: () => Promise<T>, counts?: Counts): Promise<T> {
  const recording = shared.tidewatchRecording?.getStore();
  if (recording === undefined || recording.limit.spansLeft-- <= 0) return work();
  return record(name, work, recording.limit, (span) => recording.siblings.push({ ...span, counts }));
}

/** Runs `work` as the root of a new trace, and passes the root span to `onEnd` whether the work succeeds or not. */
export function recordTrace<T>(name: string, work: () => Promise<T>, onEnd: (root: RecordedSpan) => void): Promise<T> {
  return record(name, work, { spansLeft: MAX_SPANS_PER_TRACE - 1 }, onEnd);
}

export function isRecording(): boolean {
  return shared.tidewatchRecording?.getStore() !== undefined;
}

/** Adds a span that another thread recorded to the span in progress. */
export function adoptSpan(span: RecordedSpan): void {
  const recording = shared.tidewatchRecording?.getStore();
  if (recording === undefined || recording.limit.spansLeft <= 0) return;
  recording.limit.spansLeft -= countSpans(span);
  recording.siblings.push(span);
}

const countSpans = ({ children }: RecordedSpan): number => children.reduce((sum, child) => sum + countSpans(child), 1);

async function record<T>(
  name: string,
  work: () => Promise<T>,
  limit: Recording["limit"],
  onEnd: (span: RecordedSpan) => void,
): Promise<T> {
  shared.tidewatchRecording ??= new AsyncLocalStorage();
  const span: Omit<RecordedSpan, "endedAt"> = { name, startedAt: monotonicMs(), children: [] };
  try {
    // A drizzle query starts only when it is awaited, so it must be awaited inside `run`.
    return await shared.tidewatchRecording.run({ siblings: span.children, limit }, async () => await work());
  } catch (error) {
    const cause = rootCause(error);
    span.errorType = String(cause.code ?? cause.name);
    throw error;
  } finally {
    onEnd({ ...span, endedAt: monotonicMs() });
  }
}
