import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Fields, fieldsOf, textOf } from "@/contract/fields.ts";
import { fixedCommandsOf, isScripted, type ParsedPrompt, parsePrompt } from "@/health/advice/pipelines-prompt.ts";
import { changesShellState, simpleCommandsOf } from "@/health/advice/pipelines-shell.ts";
import { messageOf, type ToolRequest } from "@/ingest/import/transcripts/messages.ts";
import { CommandError } from "../errors.ts";
import type { GatewayJob, PlanContext } from "./plan.ts";

/*
 * Collects a workflow's commands from the gateway's own copy of a job: its prompt, or the transcripts of its runs. A
 * command in a prompt is fixed if it can be run as written, without a model.
 */

export interface ShellStep {
  run: string;
  cwd?: string;
  env?: Fields;
}

export interface WorkflowSource {
  origin: "prompt" | "last successful run";
  steps: ShellStep[];
  /** Work that has no step. A workflow is not ready until a person has dealt with each. */
  unconverted: string[];
  /** What only the model would have read. */
  leftOut: string[];
}

const RUNS_LISTED = 20;
const MAX_MESSAGES = 400;
const SHELL_TOOLS = new Set(["exec", "bash"]);
/** These tools only inform the model, and change nothing. */
const READING_TOOLS = new Set(["read", "memory_search", "memory_get", "tool_search", "tool_describe"]);
/** OpenClaw masks the secrets in a transcript in these ways. */
const MASK = /\*\*\*|…|REDACTED/;

export async function findSource(
  job: GatewayJob,
  workspace: string,
  call: PlanContext["call"],
): Promise<WorkflowSource> {
  const parsed = parsePrompt(textOf(job.definition.payload.message) ?? "");
  if (isScripted(parsed)) return sourceOfPrompt(parsed);
  const [latest, earlier] = await recentCalls(job, call);
  if (latest === undefined) {
    if (fixedCommandsOf(parsed).length > 0) return sourceOfPrompt(parsed);
    throw new CommandError(
      `The prompt of ${job.definition.name} has no fixed commands, and the gateway has no transcript of a successful run. Try again after its next run.`,
    );
  }
  const source = sourceOfCalls(latest, workspace);
  const commandsOf = ({ steps }: WorkflowSource): string[] => steps.map(({ run }) => run).sort();
  if (earlier !== undefined && !isDeepStrictEqual(commandsOf(source), commandsOf(sourceOfCalls(earlier, workspace))))
    source.unconverted.push("The run before it used other commands, so check that these are the usual ones.");
  return source;
}

export function sourceOfPrompt(parsed: ParsedPrompt): WorkflowSource {
  const commands = fixedCommandsOf(parsed).map(({ text }) => text);
  // Each step gets a new shell, so a `cd` or an `export` must share a step with the commands after it.
  const firstShared = commands.findIndex(affectsLaterCommands);
  const shared = firstShared < 0 ? [] : [commands.splice(firstShared).map(exitingOnFailure).join("\n")];
  return {
    origin: "prompt",
    steps: [...commands, ...shared].map((run) => ({ run })),
    unconverted: [
      ...parsed.commands.flatMap(({ text, obstacle }) => (obstacle ? `This command ${obstacle}: ${text}` : [])),
      ...parsed.proseSteps.map((text) => `This step has no command: ${text}`),
    ],
    leftOut: parsed.prose.filter((line) => !parsed.proseSteps.includes(line)),
  };
}

/**
 * True if the command changes the shell's state for the commands after it. A relative `cd` before another command does
 * not count: a prompt that starts several lines with `cd app &&` means each to start from the agent's workspace folder.
 */
function affectsLaterCommands(text: string): boolean {
  const commands = simpleCommandsOf(text);
  const isRelativeCd = ([program, folder = ""]: string[]): boolean => program === "cd" && !/^["']?[/~$]/.test(folder);
  return (
    commands.every(changesShellState) || commands.some((words) => changesShellState(words) && !isRelativeCd(words))
  );
}

const exitingOnFailure = (command: string): string =>
  /[\n#]|[;&]$/.test(command) ? `{\n${command}\n} || exit` : `${command} || exit`;

export function sourceOfCalls(calls: readonly ToolRequest[], workspace: string): WorkflowSource {
  const source: WorkflowSource = { origin: "last successful run", steps: [], unconverted: [], leftOut: [] };
  for (const { name = "unknown", args } of calls) {
    // OpenClaw can run a command on another device (`node`), in a sandbox, with extra rights (`elevated`) or in the
    // background. A workflow's step would not run it in the same way.
    const { command, workdir, env, host, node, elevated, background } = fieldsOf(args);
    const [run, cwd, description] = [textOf(command), textOf(workdir), `${name} ${JSON.stringify(args ?? {})}`];
    if (READING_TOOLS.has(name)) source.leftOut.push(description);
    else if (!SHELL_TOOLS.has(name) || run === undefined)
      source.unconverted.push(`This call is not a shell command: ${description}`);
    else if (node || elevated || background || host === "node" || host === "sandbox")
      source.unconverted.push(`This command did not run in the foreground on this host: ${description}`);
    else if (MASK.test(description))
      source.unconverted.push(`The transcript hides part of this command: ${description}`);
    else source.steps.push({ run, cwd: cwd && resolve(workspace, cwd), env: env ? fieldsOf(env) : undefined });
  }
  return source;
}

/** Returns the calls of up to two successful runs, newest first. The gateway is asked, as it may keep them in SQLite. */
async function recentCalls({ id }: GatewayJob, call: PlanContext["call"]): Promise<ToolRequest[][]> {
  const { entries } = await call("cron.runs", { id, limit: RUNS_LISTED });
  const runs = (Array.isArray(entries) ? entries : []).map(fieldsOf);
  const found: ToolRequest[][] = [];
  for (const run of runs.filter(({ status }) => status === "ok").slice(0, 2)) {
    const key = textOf(run.sessionKey) ?? "";
    // Some versions keep only the latest run of an isolated job, under the job's own key.
    for (const candidate of new Set([key, ...(run === runs[0] ? [key.replace(/:run:[^:]+$/, "")] : [])])) {
      if (candidate === "") continue;
      const { messages } = await call("sessions.get", { key: candidate, limit: MAX_MESSAGES });
      const calls = successfulCalls(Array.isArray(messages) ? messages : [], id);
      if (calls.length === 0) continue;
      found.push(calls);
      break;
    }
  }
  return found;
}

/** Reads the job's latest turn. A session may also hold earlier turns, and chats. */
export function successfulCalls(transcript: readonly unknown[], jobId: string): ToolRequest[] {
  const messages = transcript.flatMap((message) => messageOf(fieldsOf(message), 0) ?? []);
  const start = messages.findLastIndex(
    (message) => message.kind === "prompt" && message.text.includes(`[cron:${jobId}`),
  );
  if (start < 0) return [];
  const end = messages.findIndex(({ kind }, index) => index > start && kind === "prompt");
  const turn = messages.slice(start, end < 0 ? undefined : end);
  const succeeded = new Set(
    turn.flatMap((message) =>
      message.kind === "result" && !message.isError && !message.details.exitCode ? [message.id] : [],
    ),
  );
  return turn
    .flatMap((message) => (message.kind === "model" ? message.requests : []))
    .filter(({ id }) => succeeded.has(id));
}
