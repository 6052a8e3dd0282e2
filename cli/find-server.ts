import { findLocalServer } from "./data-directory.ts";
import { CommandError, usageError } from "./errors.ts";
import { ServerClient } from "./server-client.ts";
import { readHttpUrl, variable } from "./settings.ts";

export const SERVER_OPTIONS = {
  url: { type: "string" },
  key: { type: "string" },
  instance: { type: "string" },
  "data-dir": { type: "string" },
} as const;

/** The server that flags or the environment name, if they name one. `keyKind` says what key it needs. */
export function remoteServer(flags: { url?: string; key?: string }, keyKind: string): ServerClient | undefined {
  const url = flags.url ?? variable(process.env, "TIDEWATCH_URL");
  const key = flags.key?.trim() ?? variable(process.env, "TIDEWATCH_KEY");
  if (url === undefined && key === undefined) return undefined;
  if (!url || !key) throw usageError(`Give both --url and --key (${keyKind}), or neither for the local server.`);
  if (!/^[!-~]+$/.test(key)) throw usageError("--key has characters that no key has.");
  return new ServerClient(readHttpUrl("--url", url), key);
}

/** For the commands that write to one instance. */
export function remoteIngest(flags: { url?: string; key?: string; instance?: string }): ServerClient | undefined {
  const remote = remoteServer(flags, "an ingest key from the Instances page");
  if (remote && flags.instance !== undefined)
    throw usageError("--instance is for the local server. With --key, the key decides.");
  return remote;
}

export function localAdmin(dataDirectory: string): ServerClient {
  const local = findLocalServer(dataDirectory);
  if (local) return new ServerClient(local.url, local.token);
  throw new CommandError(
    `No Tidewatch is running on ${dataDirectory}. Start it, give its --data-dir, or give --url and --key.`,
  );
}
