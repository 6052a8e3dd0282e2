import type { JobActionType } from "@/db/enums.ts";

/*
 * Builds commands for a POSIX shell on the gateway's host. Ids, names and prompts come from agents, so every argument
 * is quoted.
 */

/** A value that the operator must supply. The shell refuses to run the line until the variable is set. */
export interface Placeholder {
  variable: string;
}

const VERBS: Readonly<Record<JobActionType, string>> = {
  run: "run",
  pause: "disable",
  resume: "enable",
  set_model: "edit",
};

function quoted(word: string | Placeholder): string {
  if (typeof word !== "string") return `"\${${word.variable}:?}"`;
  // Control characters are replaced because one could end a paste early, and the rest would run as typed input.
  return /^[\w./:@-]+$/.test(word) ? word : `'${word.replace(/[^\P{Cc}\n]/gu, " ").replaceAll("'", `'\\''`)}'`;
}

/** Builds an `openclaw cron` command for one job. `sourceId` is the job's id on the gateway. */
export function cronCommand(verb: string, sourceId: string, ...options: (string | Placeholder)[]): string {
  const words = sourceId.startsWith("-") ? [...options, "--", sourceId] : [sourceId, ...options];
  return ["openclaw cron", verb, ...words.map(quoted)].join(" ");
}

/** OpenClaw 2026.8 refuses to turn an agent's job into a command job unless the edit sets an environment variable. */
export const COMMAND_JOB_ENV = { TIDEWATCH_CONVERTED: "1" } as const;

/** Builds the command that makes the job run the script that the operator names in `SCRIPT`. */
export function runScriptCommand(sourceId: string): string {
  const variables = Object.entries(COMMAND_JOB_ENV).flatMap(([name, value]) => ["--command-env", `${name}=${value}`]);
  return cronCommand("edit", sourceId, "--command", { variable: "SCRIPT" }, ...variables);
}

export function actionCommand(type: JobActionType, sourceId: string, model?: string | null): string {
  const change = model === null ? ["--clear-model"] : ["--model", model ?? { variable: "MODEL" }];
  return cronCommand(VERBS[type], sourceId, ...(type === "set_model" ? change : []));
}
