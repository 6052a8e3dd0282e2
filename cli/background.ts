import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "@/db/client.ts";
import { noteUptime } from "@/db/uptime.ts";
import { sweepSilentRuns } from "@/ingest/sweep.ts";
import { reasonOf } from "./errors.ts";
import { warn } from "./output.ts";

const INTERVAL_MS = 3000;

/** Returns a function that stops the work, and resolves once the pass under way is over. */
export function startBackgroundWork(db: Database): () => Promise<void> {
  const stop = new AbortController();
  const finished = (async (): Promise<void> => {
    let lastProblem: string | undefined;
    while (!stop.signal.aborted) {
      try {
        await noteUptime(db, Date.now());
        await sweepSilentRuns(db, Date.now());
        lastProblem = undefined;
      } catch (error) {
        if (reasonOf(error) !== lastProblem)
          warn(`Background work failed, and will be tried again: ${reasonOf(error)}.`);
        lastProblem = reasonOf(error);
      }
      await sleep(INTERVAL_MS, undefined, { signal: stop.signal }).catch(() => undefined);
    }
  })();
  return () => {
    stop.abort();
    return finished;
  };
}
