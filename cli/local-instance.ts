import { readFile, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import type { IssuedKey } from "@/auth/instances.ts";
import type { ServerClient } from "./server-client.ts";

/** The instance that `connect` made for each OpenClaw on this host, by that OpenClaw's state directory or profile. */
type Connections = Record<string, string>;

/**
 * An ingest key for the local OpenClaw: of the named instance, else of the one connected before, else of a new one.
 * Keys are stored hashed, so an existing instance gets a new key.
 */
export async function issueLocalKey(
  admin: ServerClient,
  dataDirectory: string,
  name: string | undefined,
): Promise<IssuedKey> {
  const path = join(dataDirectory, "connections.json");
  const connections: Connections = await readFile(path, "utf8").then(JSON.parse, () => ({}));
  const gateway = process.env.OPENCLAW_STATE_DIR || process.env.OPENCLAW_PROFILE || "default";
  const { items } = await admin.json<{ items: { id: string; name: string }[] }>("/api/v1/instances");
  const existing = items.find((instance) =>
    name === undefined ? instance.id === connections[gateway] : instance.name === name,
  );
  const issued = existing
    ? await admin.json<IssuedKey>(`/api/v1/instances/${existing.id}/key`, "POST")
    : await admin.json<IssuedKey>("/api/v1/instances", "POST", {
        name: name ?? unusedName(items.map((instance) => instance.name)),
      });
  await writeFile(path, JSON.stringify({ ...connections, [gateway]: issued.id }));
  return issued;
}

function unusedName(taken: readonly string[]): string {
  const host = hostname().split(".")[0] || "local";
  let name = host;
  for (let number = 2; taken.includes(name); number++) name = `${host}-${number}`;
  return name;
}
