import type { Database } from "@/db/client.ts";
import { pollDueN8ns } from "@/ingest/n8n/poll.ts";
import { type Repeating, repeat } from "./repeat.ts";

/** Stopping ends the requests in progress, so that an n8n that does not answer cannot delay a shutdown. */
export function startPollingN8n(db: Database): Repeating {
  const stopping = new AbortController();
  const polling = repeat("Polling n8n", { everyMs: 2000 }, () => pollDueN8ns(db, Date.now(), stopping.signal));
  return {
    wake: polling.wake,
    stop() {
      stopping.abort();
      return polling.stop();
    },
  };
}
