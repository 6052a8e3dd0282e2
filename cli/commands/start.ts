import { join } from "node:path";
import { parseArgs } from "node:util";
import { issueSetupToken } from "@/auth/first-admin.ts";
import { newSecret } from "@/auth/secrets.ts";
import type { Database } from "@/db/client.ts";
import { startAtifFolder } from "@/server/background/atif-folder.ts";
import { repeat } from "@/server/background/repeat.ts";
import { startBackgroundWork } from "@/server/background/start.ts";
import { createDemo } from "@/server/demo/demo.ts";
import { listen } from "@/server/http/web-server.ts";
import { warn } from "@/server/log.ts";
import { countChanges } from "@/telemetry/counting/count.ts";
import type { ExportContext } from "@/telemetry/settings.ts";
import type { Cleanup } from "../cleanup.ts";
import { lockDataDirectory } from "../data-directory.ts";
import { describeDatabase, emptyDatabase, openMigrated, startEmbedded } from "../database.ts";
import { CommandError, failWith } from "../errors.ts";
import type { Installation } from "../installation.ts";
import { printLine } from "../output.ts";
import { readStartSettings } from "../settings.ts";

/** Runs the server: the database, the background loops, and the dashboard with its API. */
export async function start(args: string[], installation: Installation, cleanup: Cleanup): Promise<never> {
  const { values } = parseArgs({
    args,
    options: {
      port: { type: "string" },
      host: { type: "string" },
      "data-dir": { type: "string" },
      "trusted-proxies": { type: "string" },
      "atif-dir": { type: "string" },
      "self-tracing": { type: "boolean" },
      demo: { type: "boolean" },
    },
  });
  const settings = readStartSettings(values, process.env);

  const directory = await lockDataDirectory(settings.dataDirectory);
  cleanup.add(() => directory.release());
  const web = await listen(settings, settings.isTrustedProxy).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "EADDRINUSE")
      throw new CommandError(`Port ${settings.port} is in use. Stop what is using it, or choose another --port.`);
    return failWith(`Cannot listen on ${settings.host}, port ${settings.port}`)(error);
  });
  const databaseUrl = settings.databaseUrl ?? (await startEmbedded(settings.dataDirectory, cleanup));
  if (settings.isDemo) await emptyDatabase(databaseUrl);
  const db = await openMigrated(databaseUrl, installation, cleanup);
  await installation.buildServer().catch(failWith("Cannot build the dashboard"));
  const baseUrl = settings.publicUrl ?? web.url;
  const context = { environment: settings.exportEnvironment, baseUrl, version: installation.version };
  if (settings.tracesItself) {
    const { startSelfTracing } = await import("@/telemetry/self-tracing/start.ts");
    cleanup.add(startSelfTracing(db, context, warn));
  }
  if (settings.isDemo) await startDemo(db, context, cleanup);

  const local = { url: web.url, token: newSecret("twt"), databaseUrl };
  const setupToken = await issueSetupToken(db);
  await directory.publish(local);
  cleanup.add(await startBackgroundWork(db, context, { sendsAlerts: !settings.isDemo, databaseUrl }));
  await web.serve(installation.dashboard, {
    databaseUrl,
    localUrl: web.url,
    publicUrl: settings.publicUrl,
    adminTokens: [local.token, settings.adminToken ?? []].flat(),
    isPublicRead: settings.isPublicRead,
    isDemo: settings.isDemo,
    version: installation.version,
    exportEnvironment: settings.exportEnvironment,
    pluginArchive: join(installation.root, "build", "plugin.tgz"),
    workerFile: join(installation.root, "build", "cli", "worker.js"),
  });
  cleanup.add(() => web.close());
  // The files are built in a worker thread, which needs the settings that `serve` publishes.
  const { atifDirectory } = settings.exportEnvironment;
  if (atifDirectory !== undefined) cleanup.add(startAtifFolder(db, atifDirectory));

  printLine(`Tidewatch ${installation.version} is running at ${baseUrl}`);
  printLine(
    settings.databaseUrl
      ? `Its data is in ${describeDatabase(databaseUrl, settings.dataDirectory)}.`
      : `Its data is in ${settings.dataDirectory}.`,
  );
  if (settings.isDemo)
    printLine(
      "This is the demo: its data is generated again at each start, and anyone who can reach the server can read it.",
    );
  if (setupToken)
    printLine(`\nCreate the first admin with this link, which works once:\n  ${baseUrl}/setup?token=${setupToken}`);
  // The promise never resolves: the server runs until a signal ends the process.
  return new Promise(() => undefined);
}

async function startDemo(db: Database, context: ExportContext, cleanup: Cleanup): Promise<void> {
  process.stderr.write("Generating 30 days of history…\n");
  const demo = await createDemo(db, Date.now());
  // The generated history is counted in the metrics but not exported. Only new runs are exported.
  const contextWithoutExport = {
    ...context,
    environment: { ...context.environment, targets: {}, atifDirectory: undefined },
  };
  while (await countChanges(db, contextWithoutExport, Date.now()));
  const demoLoop = repeat("The demo", { everyMs: 1000 }, () => demo.advance(Date.now()));
  cleanup.add(() => demoLoop.stop());
}
