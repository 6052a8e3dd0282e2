import { type ExecFileException, execFile } from "node:child_process";
import { rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { type Fields, fieldsOf } from "@/contract/fields.ts";
import { Redactor } from "@/contract/redaction/redactor.ts";
import { CONVERSATION_ACCESS_PATH, type PluginSetting } from "@/ingest/plugin-setup.ts";
import { CommandError } from "./errors.ts";

const TIMEOUT_MINUTES = 5;
const CALL_TIMEOUT_MS = 60_000;
const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;
/** The longest command-line argument that Linux allows. */
const MAX_ARGUMENT_BYTES = 128 * 1024 - 1;
/** Each of these is required by the versions that have it, and rejected by the others. */
const INSTALL_FLAGS = ["--force", "--accept-capabilities"];

interface CommandResult {
  args: string[];
  /**
   * How the command failed, in words that follow its name, such as "failed with exit code 1". Undefined if it
   * succeeded.
   */
  failure: string | undefined;
  output: string;
}

/** Returns the flags for installing a plugin, given the output of `openclaw plugins install --help`. */
export function installFlagsIn(help: string): string[] {
  return INSTALL_FLAGS.filter((flag) => new RegExp(`^\\s*(-\\w, )?${flag}(?![\\w-])`, "m").test(help));
}

/** Runs the `openclaw` command. Only that command can locate OpenClaw's config and change it safely. */
export class OpenClaw {
  readonly #command: string;

  constructor(command: string) {
    this.#command = command;
  }

  async version(): Promise<string> {
    const output = outputOf(await this.#run(["--version"]));
    const version = /\b\d{4}\.\d+\.\d+/.exec(output)?.[0];
    if (version === undefined) throw errorWithOutput('"openclaw --version" printed no version', output);
    return version;
  }

  /** Calls a method of the running gateway. OpenClaw takes the parameters only as an argument. */
  async call(method: string, params: Fields): Promise<Fields> {
    const json = JSON.stringify(params);
    if (Buffer.byteLength(json) > MAX_ARGUMENT_BYTES)
      throw new CommandError("The job is over 128 KiB, which is too long for the openclaw command.");
    const args = ["gateway", "call", method, "--json", "--timeout", String(CALL_TIMEOUT_MS), "--params", json];
    const output = outputOf(await this.#run(args));
    // Plugins may print lines around the answer, which is the only object that starts at the left margin.
    const answer = /^\{(?:".*\}|\}|\r?\n[\s\S]*?^\})(?=\r?$)/m.exec(output)?.[0];
    try {
      return fieldsOf(JSON.parse(answer ?? ""));
    } catch {
      throw new CommandError(`"openclaw gateway call ${method}" printed no JSON.`);
    }
  }

  async installPlugin(archive: string): Promise<{ needsRestart: boolean }> {
    const help = outputOf(await this.#run(["plugins", "install", "--help"]));
    const args = ["plugins", "install", archive, ...installFlagsIn(help)];
    let result = await this.#run(args);
    // OpenClaw 2026.3 cannot overwrite a plugin, and its uninstall command also deletes the plugin's settings, so the
    // plugin's folder is removed directly.
    const installed = result.failure && /plugin already exists: (.+?) \(delete it first\)/.exec(result.output)?.[1];
    if (installed && basename(installed) === "tidewatch") {
      await rm(installed, { recursive: true });
      result = await this.#run(args);
    }
    return { needsRestart: /restart the gateway to load/i.test(outputOf(result)) };
  }

  /**
   * OpenClaw validates the settings before it writes any, so it is safe to try them all. If this version rejects the
   * setting for conversation access, they are written again without it.
   */
  async configure(settings: PluginSetting[], tempDirectory: string): Promise<void> {
    let result = await this.#set(settings, tempDirectory);
    if (result.failure && /Unrecognized key.*allowConversationAccess/i.test(result.output)) {
      const known = settings.filter(({ path }) => path !== CONVERSATION_ACCESS_PATH);
      result = await this.#set(known, tempDirectory);
    }
    const secrets = settings.flatMap(({ path, value }) =>
      /\.(key|Authorization)$/.test(path) ? String(value).replace(/^Bearer /, "") : [],
    );
    outputOf(result, secrets);
  }

  /**
   * The settings are passed in a file, because other users can read a command's arguments. A single write also causes
   * only one config reload.
   */
  async #set(settings: PluginSetting[], tempDirectory: string): Promise<CommandResult> {
    const path = join(tempDirectory, "settings.json");
    await writeFile(path, JSON.stringify(settings), { mode: 0o600 });
    return this.#run(["config", "set", "--batch-file", path]);
  }

  #run(args: string[]): Promise<CommandResult> {
    return new Promise((resolve, reject) => {
      const options = { timeout: TIMEOUT_MINUTES * 60_000, maxBuffer: MAX_OUTPUT_BYTES };
      const child = execFile(this.#command, args, options, (error, stdout, stderr) => {
        if (error?.code === "ENOENT") {
          reject(
            new CommandError(
              `Cannot find "${this.#command}". Put OpenClaw on the PATH, or give its path with --openclaw.`,
            ),
          );
        } else {
          const output = stripVTControlCharacters(`${stdout}\n${stderr}`).trim();
          resolve({ args, failure: error === null ? undefined : describeFailure(error), output });
        }
      });
      child.stdin?.end();
    });
  }
}

function describeFailure({ code, killed, signal }: ExecFileException): string {
  if (typeof code === "string") return `could not be run (${code})`;
  if (killed) return `did not finish in ${TIMEOUT_MINUTES} minutes`;
  return signal ? `was ended by ${signal}` : `failed with exit code ${code}`;
}

/** Throws if the command failed. */
function outputOf({ args, failure, output }: CommandResult, secrets: string[] = []): string {
  if (failure === undefined) return output;
  throw errorWithOutput(`"openclaw ${args.slice(0, 2).join(" ")}" ${failure}`, output, secrets);
}

/** All of the output is shown, because OpenClaw may print its reason before, between or after warnings and hints. */
function errorWithOutput(problem: string, output: string, secrets: string[] = []): CommandError {
  const lines = new Redactor([], secrets)
    .text(output, Number.POSITIVE_INFINITY)
    .split(/\r?\n/)
    .filter((line) => line.trim() !== "");
  if (lines.length === 0) return new CommandError(`${problem}.`);
  return new CommandError([`${problem}:`, ...lines].join(lines.length === 1 ? " " : "\n  "));
}
