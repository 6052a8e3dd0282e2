import { execFile } from "node:child_process";
import { accessSync, constants, existsSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, resolve } from "node:path";
import { parse } from "yaml";
import { type Fields, fieldsOf, textOf } from "@/contract/fields.ts";
import { hasBlocks, simpleCommandsOf, withoutAssignments } from "@/health/advice/pipelines-shell.ts";

/* Checks a Lobster workflow without running any of its steps. */

export interface WorkflowCheck {
  /** The workflow is ready if there are none. */
  problems: string[];
  /** The commands of the steps, in order. */
  commands: string[];
  callsModel: boolean;
}

const TIMEOUT_MS = 60_000;
const INTERPRETER = /^(?:(?:ba|z)?sh|python[\d.]*|node|ruby|perl|php)$/;
const PLAIN_WORD = /^[\w./~+@-]+$/;
const NO_LOBSTER =
  'Lobster is not installed: there is no "lobster" on the PATH. Install it with "npm install -g @clawdbot/lobster", which needs Node 22 or later.';

export function findProgram(name: string): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

export async function checkWorkflow(
  file: string,
  text: string,
  { lobster, promptHash, workspace }: { lobster: string | undefined; promptHash: string; workspace: string },
): Promise<WorkflowCheck> {
  let workflow: Fields;
  try {
    workflow = fieldsOf(parse(text, { logLevel: "error" }));
  } catch (error) {
    // The rest of the message quotes the file, which may hold a secret.
    const [reason = ""] = (textOf(fieldsOf(error).message) ?? "").split(/:?\n/);
    return { problems: [`The file is not valid YAML: ${reason}.`], commands: [], callsModel: false };
  }
  const steps = stepsIn(workflow);
  const problems = [workflow.unconverted ?? []]
    .flat()
    .map((item) => `Not converted. ${textOf(item) ?? JSON.stringify(item)}`);
  if (workflow.prompt_hash !== undefined && workflow.prompt_hash !== promptHash)
    problems.push(
      "The job's prompt has changed since this draft. Delete the file for a new draft, or its prompt_hash line to keep it.",
    );
  problems.push(...(lobster === undefined ? [NO_LOBSTER] : await dryRun(lobster, file)));
  for (const step of steps)
    for (const problem of await problemsOf(step, workflow, workspace))
      problems.push(`Step ${String(step.id)} ${problem}.`);
  return {
    problems,
    commands: steps.flatMap((step) => commandOf(step) ?? textOf(step.pipeline) ?? []),
    callsModel: steps.some(({ pipeline }) => /\b(llm(_task)?\.invoke|openclaw\.agent)\b/.test(textOf(pipeline) ?? "")),
  };
}

async function dryRun(lobster: string, file: string): Promise<string[]> {
  const { isOk, stdout, stderr } = await run(lobster, ["run", "--mode", "tool", "--dry-run", "--file", file]);
  let envelope: Fields;
  try {
    envelope = fieldsOf(JSON.parse(stdout));
  } catch {
    const reason = /^\w*Error\b.*/m.exec(stderr)?.[0] ?? (stderr.trim().split("\n")[0] || "it printed no result");
    return [`Lobster could not be run (it needs Node 22 or later): ${reason}`];
  }
  if (isOk && envelope.ok === true) return [];
  return [`Lobster's dry run failed: ${textOf(fieldsOf(envelope.error).message) ?? "it gave no reason"}`];
}

/** Includes the steps of loops and of parallel branches. An alias in YAML can make a step contain itself. */
function stepsIn(parent: Fields, seen = new Set<Fields>()): Fields[] {
  for (const child of [parent.steps, fieldsOf(parent.parallel).branches].filter(Array.isArray).flat().map(fieldsOf))
    if (!seen.has(child)) stepsIn(child, seen.add(child));
  return [...seen];
}

const commandOf = (step: Fields): string | undefined => textOf(step.run) ?? textOf(step.command);

/** Finds the problems of a step that Lobster's dry run does not detect. */
async function problemsOf(step: Fields, workflow: Fields, workspace: string): Promise<string[]> {
  if (step.approval || step.input || /(^|\|)\s*(approve|ask)\b/.test(textOf(step.pipeline) ?? ""))
    return ["waits for a person, and a scheduled job has nobody to answer"];
  const command = commandOf(step);
  if (command === undefined)
    return step.pipeline || step.workflow || step.parallel || step.for_each ? [] : ['has no "run"'];
  const folder = textOf(step.cwd) ?? textOf(workflow.cwd) ?? ".";
  // Lobster fills in `${…}` placeholders only when the workflow runs.
  if (folder.includes("${")) return [];
  let cwd = resolve(workspace, folder);
  if (!existsSync(cwd)) return [`runs in ${cwd}, which does not exist`];

  const variables = Object.entries({ ...fieldsOf(workflow.env), ...fieldsOf(step.env) });
  const env = {
    ...process.env,
    ...Object.fromEntries(variables.filter(([, value]) => typeof value === "string")),
  } as NodeJS.ProcessEnv;
  const shell = env.LOBSTER_SHELL || "/bin/sh";
  const syntax = await run(shell, ["-n", "-c", command]);
  if (!syntax.isOk) return [`is not valid for ${shell}: ${syntax.stderr.trim().split("\n")[0]}`];
  // Which commands of a compound statement run, and where, is known only by running it.
  if (hasBlocks(command)) return [];

  const problems: string[] = [];
  const pathOf = (word: string): string => resolve(cwd, word.replace(/^~(?=\/|$)/, homedir()));
  for (const words of simpleCommandsOf(command.replace(/\$\([^()]*\)|`[^`]*`/g, "$$_"))) {
    const [program = "", argument = ""] = withoutAssignments(words);
    if (["source", ".", "pushd"].includes(program) || words.some((word) => word.startsWith("PATH="))) break;
    if (program === "cd") {
      if (!PLAIN_WORD.test(argument) || !existsSync(pathOf(argument))) break;
      cwd = pathOf(argument);
    } else if (!PLAIN_WORD.test(program)) continue;
    else if (program.includes("/")) {
      if (!isExecutable(pathOf(program))) problems.push(`runs ${program}, which is missing or not executable`);
    } else if (!(await run(shell, ["-lc", 'command -v "$1"', shell, program], env)).isOk) {
      // Lobster starts a login shell, which may reset the PATH.
      const path = findProgram(program);
      problems.push(
        `runs ${program}, which ${path ? `is not on a login shell's PATH. Write it as ${path}` : "is not installed"}`,
      );
    } else if (INTERPRETER.test(program) && /^[\w./~][\w./+@-]*\.\w+$/.test(argument) && !existsSync(pathOf(argument)))
      problems.push(`runs ${argument}, which does not exist`);
  }
  return problems;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function run(
  program: string,
  args: string[],
  env = process.env,
): Promise<{ isOk: boolean; stdout: string; stderr: string }> {
  return new Promise((done) => {
    const child = execFile(program, args, { env, timeout: TIMEOUT_MS }, (error, stdout, stderr) =>
      done({ isOk: error === null, stdout, stderr: stderr || (typeof error?.code === "string" ? error.code : "") }),
    );
    child.stdin?.end();
  });
}
