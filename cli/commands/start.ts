import { parseArgs } from "node:util";
import { issueSetupToken } from "@/auth/first-admin.ts";
import { newSecret } from "@/auth/secrets.ts";
import { startBackgroundWork } from "../background.ts";
import type { Cleanup } from "../cleanup.ts";
import { holdDataDirectory } from "../data-directory.ts";
import { openMigrated, startEmbedded } from "../database.ts";
import { failWith } from "../errors.ts";
import type { Installation } from "../installation.ts";
import { say } from "../output.ts";
import { readServerSettings } from "../settings.ts";
import { listen } from "../web-server.ts";

export async function start(args: string[], installation: Installation, cleanup: Cleanup): Promise<never> {
  const { values } = parseArgs({
    args,
    options: { port: { type: "string" }, host: { type: "string" }, "data-dir": { type: "string" } },
  });
  const settings = readServerSettings(values, process.env);

  const directory = await holdDataDirectory(settings.dataDirectory);
  cleanup.add(() => directory.release());
  const web = await listen(settings);
  const databaseUrl = settings.databaseUrl ?? (await startEmbedded(settings.dataDirectory, cleanup));
  const db = await openMigrated(databaseUrl, installation, cleanup);
  await installation.buildServer().catch(failWith("Cannot build the dashboard"));

  const local = { url: web.url, token: newSecret("twt"), databaseUrl };
  const setupToken = await issueSetupToken(db);
  await directory.publish(local);
  const address = settings.publicUrl ?? web.url;
  cleanup.add(await startBackgroundWork(db, address));
  await web.serve(installation, local);
  cleanup.add(() => web.close());

  say(`Tidewatch ${installation.version} is running at ${address}`);
  say(
    settings.databaseUrl
      ? `Its data is in the database at ${new URL(databaseUrl).host}.`
      : `Its data is in ${settings.dataDirectory}.`,
  );
  if (setupToken)
    say(`\nCreate the first admin with this link, which works once:\n  ${address}/setup?token=${setupToken}`);
  // It runs until a signal ends the process.
  return new Promise(() => undefined);
}
