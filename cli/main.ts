import { reasonOf } from "@/db/errors.ts";
import { warn } from "@/server/log.ts";
import { Cleanup } from "./cleanup.ts";
import { CommandError, usageError } from "./errors.ts";
import type { Installation } from "./installation.ts";
import { printLine } from "./output.ts";

type Command = (args: string[], installation: Installation, cleanup: Cleanup) => Promise<void>;

const COMMANDS = new Map<string, () => Promise<Command>>([
  ["start", async () => (await import("./commands/start.ts")).start],
  ["connect", async () => (await import("./commands/connect.ts")).connect],
  ["import", async () => (await import("./commands/import.ts")).importHistory],
  ["status", async () => (await import("./commands/report.ts")).status],
  ["report", async () => (await import("./commands/report.ts")).report],
  ["why", async () => (await import("./commands/why.ts")).why],
  ["apply", async () => (await import("./commands/apply.ts")).apply],
  ["undo", async () => (await import("./commands/undo.ts")).undo],
  ["backup", async () => (await import("./commands/backup.ts")).backup],
  ["restore", async () => (await import("./commands/restore.ts")).restore],
  ["reset-password", async () => (await import("./commands/reset-password.ts")).resetPassword],
]);

const HELP = `Run history, health and alerts for OpenClaw agents.

tidewatch start                  Run the server
  --port PORT                    4280 by default
  --host HOST                    127.0.0.1 by default; 0.0.0.0 accepts other hosts
  --trusted-proxies LIST         Addresses whose X-Forwarded-For is believed, such as loopback
  --atif-dir DIR                 Write each settled run to this folder as an ATIF file
  --self-tracing                 Send traces of the server's own work to the collector
  --demo                         Show a generated fleet, separate from your own data

tidewatch connect                Install the plugin in this host's OpenClaw
  --instance NAME                The name to report under, on the local server
  --url URL --key KEY            Another server, and an ingest key from it
  --openclaw PATH                The openclaw command, if it is not on the PATH
  --wait SECONDS                 How long to wait for a heartbeat; 180 by default
  --no-conversation-access       Do not let the plugin see model input and output
  --no-import                    Do not import the history that OpenClaw has kept
  --ask                          Also let the gateway's agents read Tidewatch, through MCP
  --ask-token TOKEN              With --ask and --url: a viewer token, or an admin's to create one

tidewatch import PATH…           Import a state folder, a cron folder, an archive or single files
  --instance NAME                The instance on the local server; connect's by default
  --url URL --key KEY            Another server, and an ingest key from it
  --redact PATTERN               Also hide what this regular expression matches; repeatable
  --no-job-prompts               Leave out the jobs' prompts

tidewatch status                 Show current problems; exit with 3 if anything is critical
tidewatch report                 List failing, missed and slow jobs
  --format markdown|json         For report; markdown by default
  --instance NAME                Only that instance
  --url URL --key KEY            Another server, and an API token from it

tidewatch why JOB                Say why a job broke; JOB is its name, a part of it, or its id
  --instance NAME                The job's instance, if several have such a job
  --url URL --key KEY            Another server, and an API token from it

tidewatch apply [FINDING…]       Apply advice to this host's OpenClaw; with no finding, list them
  --safe                         Apply all that cannot change what a job does, without asking
  --dry-run                      Only show the change
  --yes                          Do not ask; needed without a terminal
  --tz ZONE                      The zone for jobs that have none; the gateway's by default
  --instance NAME                The instance that is this host's gateway, if that is unclear
  --url URL --key KEY            Another server, and an API token from it
  --openclaw PATH                The openclaw command, if it is not on the PATH

tidewatch undo [FINDING…]        Restore the jobs that the last apply, or these findings, changed
  --all                          Undo every change, newest first
  --list                         List the changes
  --dry-run, --openclaw PATH     As for apply

tidewatch backup FILE            Save everything, whether or not the server is running
tidewatch restore FILE           Load a backup, while the server is stopped
  --replace                      Delete the existing data first

tidewatch reset-password EMAIL   Give an account a new password

Every command takes --data-dir DIR. Also: tidewatch --help, tidewatch --version.
Environment variables are listed in docs/reference/configuration.md.`;

export async function main(argv: string[], installation: Installation): Promise<never> {
  const cleanup = new Cleanup();
  let isInterrupted = false;
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
    // npm forwards a Ctrl-C that the terminal has already sent, so a second signal must not interrupt the cleanup.
    process.on(signal, () => {
      isInterrupted = true;
      void cleanup.run().then(() => process.exit(argv[0] === "start" ? 0 : 130));
    });
  }
  const exitCode = await run(argv, installation, cleanup).then(
    () => process.exitCode,
    (error: unknown) => (isInterrupted ? 0 : reportError(error)),
  );
  await cleanup.run();
  // Standard output is flushed first, because exiting immediately would truncate long output to a pipe.
  await new Promise((resolve) => process.stdout.write("", resolve));
  return process.exit(exitCode);
}

async function run([name, ...args]: string[], installation: Installation, cleanup: Cleanup): Promise<void> {
  if (name === "--version" || name === "-v") return printLine(installation.version);
  if (name === undefined || name === "help" || [name, ...args].some((arg) => arg === "--help" || arg === "-h"))
    return printLine(HELP);
  const load = COMMANDS.get(name);
  if (load === undefined) throw usageError(`There is no command "${name}". See tidewatch --help.`);
  await (await load())(args, installation, cleanup);
}

function reportError(error: unknown): number {
  const isBadFlag = String((error as NodeJS.ErrnoException).code).startsWith("ERR_PARSE_ARGS");
  if (error instanceof CommandError) warn(error.message);
  else warn(isBadFlag ? `${reasonOf(error).split(". ")[0]}. See tidewatch --help.` : `${reasonOf(error)}.`);
  return error instanceof CommandError ? error.exitCode : isBadFlag ? 2 : 1;
}
