import type { ApiToken, IssuedToken } from "@/auth/api-tokens.ts";
import { truncate } from "@/health/words.ts";
import { usageError } from "../errors.ts";
import { ServerClient, ServerRefusal } from "../server-client.ts";
import { readVariable } from "../settings.ts";

/** Returns the viewer token (a read-only API token) that the agents of this instance will use. */
export type TokenSource = (instance: { id: string; name: string }) => Promise<string>;

const WHERE = "Create a viewer token in Settings, and give it in TIDEWATCH_ASK_TOKEN or with --ask-token.";

/**
 * Decides where the viewer token comes from, and changes nothing. A given viewer token is used as it is. An admin's
 * token only creates one, and never reaches the gateway.
 */
export async function findTokenSource(
  server: ServerClient,
  isLocalAdmin: boolean,
  flag: string | undefined,
): Promise<TokenSource> {
  const given = flag?.trim() ?? readVariable(process.env, "TIDEWATCH_ASK_TOKEN");
  if (given === undefined) {
    if (isLocalAdmin) return (instance) => issueViewerToken(server, instance);
    throw usageError(`With --url, --ask also needs an API token, because an ingest key reads nothing. ${WHERE}`);
  }
  if (!/^[!-~]+$/.test(given)) throw usageError("--ask-token contains characters that are not valid in a token.");
  const client = new ServerClient(server.url, given);
  if (await mayRead(client, "/api/v1/tokens")) return (instance) => issueViewerToken(client, instance);
  if (await mayRead(client, "/api/v1/channels"))
    throw usageError(`The token for --ask has the operator role, with which an agent could change jobs. ${WHERE}`);
  return async () => given;
}

async function mayRead(client: ServerClient, path: string): Promise<boolean> {
  try {
    await client.json(path);
    return true;
  } catch (error) {
    if (error instanceof ServerRefusal && error.status === 403) return false;
    if (error instanceof ServerRefusal && error.status === 401)
      throw usageError(`${client.url} does not know the token for --ask as an API token. ${WHERE}`);
    throw error;
  }
}

/** The instance's id in the token's name lets a later run find and replace the token, even after a rename. */
async function issueViewerToken(admin: ServerClient, instance: { id: string; name: string }): Promise<string> {
  const suffix = ` (${instance.id})`;
  const { items } = await admin.json<{ items: ApiToken[] }>("/api/v1/tokens");
  const existing = items.find(({ name, role }) => role === "viewer" && name.endsWith(suffix));
  const name = `Agents on ${truncate(instance.name, 50)}${suffix}`;
  const issued = existing
    ? await admin.json<IssuedToken>(`/api/v1/tokens/${existing.id}/rotation`, "POST")
    : await admin.json<IssuedToken>("/api/v1/tokens", "POST", { name, role: "viewer" });
  return issued.token;
}
