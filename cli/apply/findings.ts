import { z } from "zod";
import { fieldsOf, textOf } from "@/contract/fields.ts";
import type { Instance } from "@/db/queries/instances.ts";
import { changeSchema } from "@/health/advice/changes.ts";
import { readOpenClawConfig } from "@/ingest/import/privacy.ts";
import { CommandError } from "../errors.ts";
import { locateOpenClaw } from "../local-history.ts";
import { ServerClient } from "../server-client.ts";
import type { Scheduler } from "./scheduler.ts";

const findingSchema = z.object({
  id: z.string(),
  /**
   * This is written into a cluster job's description and a file's name, so only hex digits are accepted. The server
   * cannot use it to put text of its own there.
   */
  shortId: z.string().regex(/^[\da-f]{8}$/),
  instanceId: z.string(),
  instanceName: z.string(),
  jobIds: z.array(z.string()),
  title: z.string(),
  isSafe: z.boolean(),
  change: changeSchema,
});

/** An item of advice from the server, with the change to the jobs that would fix it. */
export type Finding = z.infer<typeof findingSchema>;

/** Returns the findings that have a valid change, and the ids of the others. Dismissed findings are not included. */
export async function fetchFindings(server: ServerClient): Promise<{ findings: Finding[]; otherIds: unknown[] }> {
  const { items } = await server.json<{ items?: unknown }>("/api/v1/advice");
  if (!Array.isArray(items)) throw new CommandError(`${server.url} did not list advice: is that a Tidewatch server?`);
  const others = items.filter((item) => !findingSchema.safeParse(item).success).map(fieldsOf);
  return {
    findings: items.flatMap((item) => findingSchema.safeParse(item).data ?? []),
    otherIds: others.flatMap(({ id, shortId }) => [id, shortId]),
  };
}

/**
 * Returns the id of the instance that is this host's gateway: the one named, or the one that its plugin reports as, or
 * else the only one whose findings are about its jobs.
 */
export async function findOwnInstance(
  server: ServerClient,
  name: string | undefined,
  findings: readonly Finding[],
  scheduler: Scheduler,
): Promise<string | undefined> {
  if (name !== undefined) {
    const { items } = await server.json<{ items: Instance[] }>("/api/v1/instances");
    const named = items.find((instance) => instance.name === name || instance.id === name);
    if (named) return named.id;
    const names = items.map((instance) => instance.name).join(", ") || "none";
    throw new CommandError(`There is no instance "${name}". There are: ${names}.`);
  }
  const connected = await connectedInstance(server);
  if (connected !== undefined || findings.length === 0) return connected;
  const jobs = await scheduler.jobs();
  // An old import names some jobs that have been deleted since, so a finding matches if most of its jobs exist.
  const matching = findings.filter(
    ({ change }) => 2 * change.jobs.filter(({ sourceId }) => jobs.has(sourceId)).length > change.jobs.length,
  );
  const names = [...new Set(matching.map(({ instanceName }) => instanceName))];
  if (names.length > 1)
    throw new CommandError(`This gateway's jobs are known under ${names.join(" and ")}. Choose one with --instance.`);
  return matching[0]?.instanceId;
}

/** The plugin's key is sent only to the server that the plugin itself sends it to. */
async function connectedInstance(server: ServerClient): Promise<string | undefined> {
  const { plugins } = await readOpenClawConfig(locateOpenClaw().configPath);
  const config = fieldsOf(fieldsOf(fieldsOf(fieldsOf(plugins).entries).tidewatch).config);
  const [url = "", key] = [textOf(config.url), textOf(config.key)];
  if (key === undefined || !URL.canParse(url) || new URL(url).origin !== server.url) return undefined;
  return new ServerClient(server.url, key).json<{ id: string }>("/api/v1/connection").then(
    ({ id }) => id,
    () => undefined,
  );
}
