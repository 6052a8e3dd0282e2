import { join } from "node:path";
import { warn } from "@/server/log.ts";
import type { Cleanup } from "../cleanup.ts";
import { lockDataDirectory } from "../data-directory.ts";
import { localAdminClient, remoteClient, SERVER_OPTIONS } from "../find-server.ts";
import { locateOpenClaw } from "../local-history.ts";
import { OpenClaw } from "../openclaw.ts";
import type { ServerClient } from "../server-client.ts";
import { readDataDirectory } from "../settings.ts";
import { printable, show } from "./describe.ts";
import { sentenceOf } from "./execute.ts";
import { type Entry, isUnfinished, Journal } from "./journal.ts";
import { kindOf } from "./kinds.ts";
import { rollBack } from "./restore.ts";
import { Scheduler } from "./scheduler.ts";

export const HOST_OPTIONS = {
  ...SERVER_OPTIONS,
  openclaw: { type: "string", default: "openclaw" },
  "dry-run": { type: "boolean", default: false },
  yes: { type: "boolean", short: "y", default: false },
} as const;

interface Flags {
  url?: string;
  key?: string;
  "data-dir"?: string;
  openclaw: string;
}

/** What `apply` and `undo` share: this host's gateway, the record of changes to it, and the server. */
export class Host {
  readonly stateDirectory = locateOpenClaw().stateDirectory;
  readonly directory = join(this.stateDirectory, "tidewatch-apply");
  readonly journal = new Journal(this.directory);
  readonly scheduler: Scheduler;
  readonly #openclaw: OpenClaw;
  readonly #flags: Flags;
  readonly #cleanup: Cleanup;
  #version: Promise<string> | undefined;

  constructor(flags: Flags, cleanup: Cleanup) {
    this.#openclaw = new OpenClaw(flags.openclaw);
    this.scheduler = new Scheduler(this.#openclaw);
    this.#flags = flags;
    this.#cleanup = cleanup;
  }

  readonly server = (): ServerClient =>
    remoteClient(this.#flags, "an API token from Settings") ??
    localAdminClient(readDataDirectory(this.#flags["data-dir"], process.env));

  readonly call: OpenClaw["call"] = (method, params) => this.#openclaw.call(method, params);

  version(): Promise<string> {
    this.#version ??= this.#openclaw.version();
    return this.#version;
  }

  /**
   * Takes the lock, and restores the jobs of any command that was killed halfway. Returns the journal entries of the
   * interrupted changes.
   */
  async lockAndRecover(): Promise<Entry[]> {
    const { release } = await lockDataDirectory(this.directory, "Wait for its apply or undo to finish.");
    this.#cleanup.add(release);
    const unfinished = (await this.journal.entries()).filter(isUnfinished);
    for (const entry of unfinished) {
      await this.uninterrupted(rollBack(entry, this.scheduler, this.journal));
      show(`Restored the jobs of ${entry.findingId}, which was interrupted: ${entry.title}`);
      if (entry.state === "undoing") await this.notify("undone", entry);
    }
    return unfinished;
  }

  /** Makes Ctrl-C wait for the work, so that no job is left half changed. */
  uninterrupted<T>(work: Promise<T>): Promise<T> {
    this.#cleanup.add(() => work);
    return work;
  }

  /** Calls the `applied` or `undone` handler of this type of change, if it has one. An error is only a warning. */
  async notify(
    event: "applied" | "undone",
    { change, findingId, instanceId, jobIds }: Pick<Entry, "change" | "findingId" | "instanceId" | "jobIds">,
  ): Promise<void> {
    try {
      await kindOf(change)[event]?.(change, { findingId, instanceId, jobIds, server: this.server });
    } catch (error) {
      warn(printable(sentenceOf(error)));
    }
  }
}

/** Reports one change's failure without ending the command, which will exit with 1. */
export function reportFailure(findingId: string, error: unknown): void {
  warn(printable(`${findingId}: ${sentenceOf(error)}`));
  process.exitCode = 1;
}
