import { onTestFinished } from "vitest";
import { listIncidents } from "@/db/queries/incidents.ts";
import { runQuerySchema } from "@/db/queries/run-query.ts";
import { listRuns } from "@/db/queries/runs.ts";
import { checkInstance } from "@/health/check.ts";
import { sweepInactiveRuns } from "../../sweep.ts";
import { T0 } from "../../testing/source.ts";
import { connectN8n, newN8nSchema } from "../connections.ts";
import { pollDueN8ns } from "../poll.ts";
import { startMockN8n } from "./mock-n8n.ts";

/** Converts minutes after T0, which is on the hour, to a time. */
export const at = (minutes) => T0 + minutes * 60_000;

/** Connects a mock n8n at minute 0. Nothing is polled until the test calls `poll`. */
export async function watchMockN8n(db, options) {
  const n8n = await startMockN8n(options);
  onTestFinished(async () => {
    await n8n.close();
    await db.$client`delete from n8n_connections`;
  });
  const id = await connectN8n(db, newN8nSchema.parse({ url: n8n.url, apiKey: n8n.apiKey, name: n8n.url }), at(0));
  await db.$client`update instances set name = id where name = 'n8n'`;
  await db.$client`update instances set name = 'n8n' where id = ${id}`;
  const incidents = async (state, minutes) =>
    (await listIncidents(db, { state, limit: 100 }, at(minutes))).items.filter(({ instanceId }) => instanceId === id);
  return {
    id,
    n8n,
    poll: (minutes) => pollDueN8ns(db, at(minutes)),
    runs: async (query) =>
      (await listRuns(db, runQuerySchema.parse({ instance: id, order: "asc", limit: 500, ...query }))).items,
    incidents,
    /** Polls, checks the instance's health, and returns the titles of its open incidents. */
    async check(minutes) {
      await pollDueN8ns(db, at(minutes));
      await sweepInactiveRuns(db, at(minutes));
      await checkInstance(db, id, at(minutes));
      return (await incidents("open", minutes)).map(({ title }) => title).sort();
    },
  };
}
