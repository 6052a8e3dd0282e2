import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { reasonOf } from "@/db/errors.ts";
import { pluginSettings } from "@/ingest/plugin-setup.ts";
import { warn } from "@/server/log.ts";
import { installSkill, mcpSettings, requireMcpClient } from "../ask/setup.ts";
import { findTokenSource } from "../ask/token.ts";
import type { Cleanup } from "../cleanup.ts";
import { CommandError, usageError } from "../errors.ts";
import { localAdminClient, remoteIngestClient, SERVER_OPTIONS } from "../find-server.ts";
import type { Installation } from "../installation.ts";
import { importLocalHistory, locateOpenClaw } from "../local-history.ts";
import { issueLocalKey } from "../local-instance.ts";
import { OpenClaw } from "../openclaw.ts";
import { printLine } from "../output.ts";
import { ServerClient } from "../server-client.ts";
import { readDataDirectory } from "../settings.ts";

interface ConnectionStatus {
  id: string;
  name: string;
  heartbeatReceivedAt: string | null;
}

const OPTIONS = {
  ...SERVER_OPTIONS,
  openclaw: { type: "string", default: "openclaw" },
  wait: { type: "string", default: "180" },
  "no-conversation-access": { type: "boolean", default: false },
  "no-import": { type: "boolean", default: false },
  ask: { type: "boolean", default: false },
  "ask-token": { type: "string" },
} as const;

const POLL_MS = 500;
const HINT_AFTER_MS = 20_000;

/** Installs and configures the plugin in this host's OpenClaw, waits for its heartbeat, and imports past runs. */
export async function connect(args: string[], _installation: Installation, cleanup: Cleanup): Promise<void> {
  const { values } = parseArgs({ args, options: OPTIONS });
  if (!/^\d+$/.test(values.wait)) throw usageError(`--wait must be a number of seconds, not "${values.wait}".`);
  if (values["ask-token"] !== undefined && !values.ask) throw usageError("--ask-token is only for --ask.");
  const dataDirectory = readDataDirectory(values["data-dir"], process.env);
  const remote = remoteIngestClient(values);
  const server = remote ?? localAdminClient(dataDirectory);
  if (remote) await fetchConnectionStatus(remote);
  const viewerTokenFor = values.ask ? await findTokenSource(server, !remote, values["ask-token"]) : undefined;

  const openclaw = new OpenClaw(values.openclaw);
  const version = await openclaw.version();
  if (values.ask) requireMcpClient(version);
  printLine(`Installing the plugin in OpenClaw ${version}. This can take a minute.`);
  const tempDirectory = await mkdtemp(join(tmpdir(), "tidewatch-"));
  cleanup.add(() => rm(tempDirectory, { recursive: true, force: true }));
  const archive = join(tempDirectory, "tidewatch-plugin.tgz");
  await writeFile(archive, Buffer.from(await (await server.fetch("/plugin.tgz")).arrayBuffer()));
  const { needsRestart } = await openclaw.installPlugin(archive);
  if (values.ask) await installSkill(locateOpenClaw().stateDirectory);

  // The key is issued after the installation, so that a failed installation does not invalidate a working key.
  const ingest =
    remote ?? new ServerClient(server.url, (await issueLocalKey(server, dataDirectory, values.instance)).key);
  const before = await fetchConnectionStatus(ingest);
  // "Conversation access" is the OpenClaw permission that lets a plugin see model input and output.
  const settings = pluginSettings(ingest.url, ingest.key, !values["no-conversation-access"]);
  if (viewerTokenFor) settings.push(...mcpSettings(ingest.url, await viewerTokenFor(before)));
  await openclaw.configure(settings, tempDirectory);
  printLine(`The plugin will report to ${ingest.url} as "${before.name}".`);
  if (values.ask)
    printLine(
      'Every agent and job on this gateway can read Tidewatch with a viewer token. In a new chat, ask "what failed last night?"',
    );

  try {
    if (Number(values.wait) === 0) return;
    await awaitHeartbeat(ingest, before, Number(values.wait), needsRestart);
    printLine(`Connected. Runs will appear at ${ingest.url}/runs`);
  } finally {
    // The history is imported even if the gateway is down. A failed import is only a warning, because the plugin works
    // without it.
    if (!values["no-import"])
      await importLocalHistory({ server: ingest, reader: remote ? undefined : server }, cleanup).catch(
        (error: unknown) => warn(`The history was not imported: ${reasonOf(error)}. Try "tidewatch import".`),
      );
  }
}

function fetchConnectionStatus(ingest: ServerClient): Promise<ConnectionStatus> {
  return ingest.json("/api/v1/connection");
}

async function awaitHeartbeat(
  ingest: ServerClient,
  before: ConnectionStatus,
  seconds: number,
  needsRestart: boolean,
): Promise<void> {
  const hint = 'Start the gateway, or restart it with "openclaw gateway restart".';
  printLine(
    `Waiting for the plugin's first heartbeat.${needsRestart ? ` This version loads plugins only when it starts. ${hint}` : ""}`,
  );
  const startedAt = Date.now();
  let hasShownHint = needsRestart;
  while (Date.now() - startedAt < seconds * 1000) {
    const latest = await fetchConnectionStatus(ingest).catch(() => before);
    if (latest.heartbeatReceivedAt !== before.heartbeatReceivedAt) return;
    if (!hasShownHint && Date.now() - startedAt > HINT_AFTER_MS) {
      printLine(`No heartbeat yet. ${hint}`);
      hasShownHint = true;
    }
    await sleep(POLL_MS);
  }
  throw new CommandError(
    `The plugin is installed, but no heartbeat came in ${seconds} s. ${hint} The gateway's log has lines marked [tidewatch].`,
  );
}
