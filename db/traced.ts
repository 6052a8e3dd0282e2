/*
 * Marks the steps that appear in Tidewatch's traces of itself. This file is in db/ because every part of the server may
 * import that folder. It imports nothing, so that a server that does not trace never loads OpenTelemetry for it.
 */

/** A step's attributes are only numbers, so that no secret or user's text can reach the collector through them. */
export type Counts = Readonly<Record<string, number>>;

export interface StepTracer {
  step<T>(name: string, work: () => Promise<T>, counts?: Counts): Promise<T>;
}

// Next.js bundles each route separately, so the tracer is shared through `globalThis`.
const shared = globalThis as { tidewatchTracer?: StepTracer };

/**
 * Runs `work`, and records it as a span of the request or background pass in progress, if that is being traced. `name`
 * must be fixed text.
 */
export function traced<T>(name: string, work: () => Promise<T>, counts?: Counts): Promise<T> {
  return shared.tidewatchTracer ? shared.tidewatchTracer.step(name, work, counts) : work();
}
