/** A sender that has changed this many runs since its last health check, and has not paused, is sending a backlog. */
const MIN_RUNS = 100;
const PAUSE_MS = 300;
/** A sender that never pauses is still checked after this long, so that its alerts are delayed but not withheld. */
const MAX_WAIT_MS = 3000;

/**
 * Decides when a health check should wait for more batches. A check blocks its instance's ingest, and reads the history
 * of each job that ran, so one check after a backlog costs less than several during it.
 */
export class Backlogs {
  readonly #unchecked = new Map<string, { runs: number; firstAt: number; lastAt: number }>();

  /** `runs` is undefined if a batch changed too many to list. */
  noteBatch(instanceId: string, runs: number | undefined, now: number): void {
    const earlier = this.#unchecked.get(instanceId) ?? { runs: 0, firstAt: now };
    this.#unchecked.set(instanceId, { runs: earlier.runs + (runs ?? MIN_RUNS), firstAt: earlier.firstAt, lastAt: now });
  }

  /** Returns false if the check should wait. Otherwise, the batches so far count as checked. */
  startCheck(instanceId: string, now: number): boolean {
    const { runs = 0, firstAt = now, lastAt = now } = this.#unchecked.get(instanceId) ?? {};
    if (runs >= MIN_RUNS && now - lastAt < PAUSE_MS && now - firstAt < MAX_WAIT_MS) return false;
    this.#unchecked.delete(instanceId);
    return true;
  }
}
