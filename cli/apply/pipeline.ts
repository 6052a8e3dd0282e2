import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { countOf, fieldsOf, textOf } from "@/contract/fields.ts";
import { isAtLeast } from "@/contract/openclaw-versions.ts";
import { Redactor } from "@/contract/redaction/redactor.ts";
import type { ChangeOf } from "@/health/advice/changes.ts";
import { COMMAND_JOB_ENV } from "@/health/advice/commands.ts";
import {
  MAX_PROBLEM_LENGTH,
  MAX_PROBLEMS,
  type Pipeline,
  type PipelineReport,
} from "@/health/advice/pipelines-state.ts";
import { CommandError } from "../errors.ts";
import { checkWorkflow, findProgram, type WorkflowCheck } from "./pipeline-check.ts";
import { draftWorkflow, promptHashOf } from "./pipeline-draft.ts";
import { RUNNER_SCRIPT } from "./pipeline-runner.ts";
import { findSource } from "./pipeline-source.ts";
import { type ChangeContext, type ChangeKind, edit, type GatewayJob, type PlanContext } from "./plan.ts";

/** OpenClaw's default for an agent job. Its default for a command job is shorter. */
const AGENT_TIMEOUT_SECONDS = 3600;

/** Drafts a Lobster workflow for a job, checks it, and makes the job a command that runs it. */
export const pipeline: ChangeKind<ChangeOf<"pipeline">> = {
  async plan(_change, context) {
    const { jobs, openclawVersion, directory, isDryRun, findingId } = context;
    const [job] = jobs;
    const { name, payload, delivery } = job.definition;
    if (!isAtLeast(openclawVersion, 2026, 4))
      throw new CommandError(`OpenClaw ${openclawVersion} has no command jobs. Upgrade it to convert ${name}.`);
    if (payload.kind !== "agentTurn")
      throw new CommandError(`${name} is not an agent job, so it has no model to remove.`);

    const folder = join(directory, "workflows");
    const [file, runner] = [join(folder, fileNameOf(job)), join(folder, "run-workflow.mjs")];
    const [workspace, lobster, isNew] = [await workspaceOf(job, context), findProgram("lobster"), !existsSync(file)];
    const source = isNew ? await findSource(job, workspace, context.call) : undefined;
    const text = source
      ? draftWorkflow(job.definition, source, workspace, findProgram("bash"))
      : await readFile(file, "utf8");
    const check = (path: string): Promise<WorkflowCheck> =>
      checkWorkflow(path, text, { lobster, workspace, promptHash: promptHashOf(job.definition) });
    if (!isDryRun) {
      await mkdir(folder, { recursive: true, mode: 0o700 });
      if (isNew) await writeWhole(file, text);
      await writeWhole(runner, RUNNER_SCRIPT);
    }
    const { problems, commands, callsModel } = await (isDryRun && isNew ? inTemporaryFile(text, check) : check(file));
    if (source?.steps.length === 0)
      problems.unshift("The job ran no shell command, so the draft has no steps of its own.");

    const redactor = new Redactor();
    const shown = (line: string): string => redactor.text(line.replace(/\s*\n\s*/g, " ⏎ "), MAX_PROBLEM_LENGTH);
    const notes = [
      source ? `${isDryRun ? "Would draft" : "Drafted"} ${file} from the job's ${source.origin}:` : `Checked ${file}:`,
      ...commands.map(
        (command) => `  $ ${redactor.text(command, Number.POSITIVE_INFINITY).replaceAll("\n", "\n      ")}`,
      ),
      ...(source?.leftOut.length ? ["Left out, because only a model can use it:"] : []),
      ...(source?.leftOut ?? []).map((line) => `  | ${shown(line)}`),
    ];
    const state = problems.length > 0 ? "drafted" : "ready";
    if (!isDryRun)
      notes.push(...(await tryToReport(context, { state, file, problems: problems.map(withoutCommand).map(shown) })));
    if (lobster === undefined || problems.length > 0) {
      const lines = [...notes, "The workflow is not ready:", ...problems.map((problem) => `  - ${shown(problem)}`)];
      if (isDryRun) return { steps: [], notes: lines };
      const next = `Fix that, and run "tidewatch apply ${findingId}" again.`;
      throw new CommandError([`${name} was not converted.`, ...lines, next].join("\n  "));
    }

    const argv = [findProgram("node") ?? process.execPath, runner, lobster, "run", "--mode", "tool", "--file", file];
    const timeoutSeconds = countOf(payload.timeoutSeconds) ?? AGENT_TIMEOUT_SECONDS;
    return {
      steps: [edit(job, { payload: { kind: "command", argv, cwd: workspace, env: COMMAND_JOB_ENV, timeoutSeconds } })],
      notes: [
        ...notes,
        "The workflow passed Lobster's dry run, and is ready.",
        ...(callsModel ? ["It calls a model, and Tidewatch cannot see what that costs."] : []),
        fieldsOf(delivery).mode === "none"
          ? "The job delivers nothing, so a message that the agent sent by itself will no longer be sent."
          : "The job will deliver what the workflow prints, in place of the agent's reply.",
      ],
      risk: "The commands will run on this host as the gateway's user, outside the agent's sandbox and exec policy.",
    };
  },
  applied: (_change, context) => changeState(context, "converted"),
  undone: (_change, context) => changeState(context, "ready"),
};

/** The name depends only on the job's id, so that a renamed job keeps its draft. */
function fileNameOf({ id }: GatewayJob): string {
  return `${/^\w[\w-]{0,99}$/.test(id) ? id : createHash("sha256").update(id).digest("hex").slice(0, 32)}.lobster`;
}

/** The agent ran its commands in its workspace (its working folder), so relative paths start there. */
async function workspaceOf({ definition }: GatewayJob, { call }: PlanContext): Promise<string> {
  const { agents, defaultId } = await call("agents.list", {});
  const agentId = (textOf(definition.agentId) ?? textOf(defaultId))?.toLowerCase();
  const agent = (Array.isArray(agents) ? agents : []).map(fieldsOf).find(({ id }) => id === agentId);
  const workspace = textOf(agent?.workspace);
  if (workspace === undefined)
    throw new CommandError(`The gateway names no workspace for the agent of ${definition.name}.`);
  return workspace;
}

/** A job may be reading the file, and a crash must not leave half of it. */
async function writeWhole(path: string, text: string): Promise<void> {
  await writeFile(`${path}.tmp`, text, { mode: 0o600, flush: true });
  await rename(`${path}.tmp`, path);
}

async function inTemporaryFile<T>(text: string, use: (path: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "tidewatch-"));
  try {
    await writeFile(join(folder, "draft.lobster"), text, { mode: 0o600 });
    return await use(join(folder, "draft.lobster"));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The gateway may be set to keep its prompts from the server, so a problem is sent without the text that it quotes. */
const withoutCommand = (problem: string): string =>
  problem.startsWith("Not converted.") ? problem.replace(/: .*/s, ".") : problem;

/** Returns a note if the report fails. A workflow can be checked and used whether or not the server knows of it. */
function tryToReport(context: ChangeContext, { state, file, problems }: PipelineReport): Promise<string[]> {
  const lines = [...new Set(problems)].slice(0, MAX_PROBLEMS);
  const printable = lines.map((line) => line.slice(0, MAX_PROBLEM_LENGTH).replace(/[\p{Cc}\p{Cs}]/gu, " "));
  return report(context, { state, file, problems: printable }).then(
    () => [],
    (error: CommandError) => [`The server did not record this. ${error.message}`],
  );
}

async function report({ server, jobIds: [jobId = ""] }: ChangeContext, body: PipelineReport): Promise<void> {
  await server().json(`/api/v1/jobs/${encodeURIComponent(jobId)}/pipeline`, "PUT", body);
}

async function changeState(context: ChangeContext, state: Pipeline["state"]): Promise<void> {
  const query = new URLSearchParams({ instance: context.instanceId });
  const { items } = await context.server().json<{ items: Pipeline[] }>(`/api/v1/pipelines?${query}`);
  const file = items.find(({ jobId }) => jobId === context.jobIds[0])?.file;
  if (file !== undefined) await report(context, { state, file, problems: [] });
}
