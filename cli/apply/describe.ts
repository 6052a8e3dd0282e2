import { redactorFor } from "@/contract/cron-records.ts";
import { Redactor } from "@/contract/redaction/redactor.ts";
import { printLine } from "../output.ts";
import { differences, valueAt, without } from "./definitions.ts";
import type { JobDefinition, Step } from "./plan.ts";

/** Names and prompts come from agents, so a control character in one must not reach the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]|\p{Bidi_Control}/gu, " ");

export function show(...lines: string[]): void {
  printLine(printable(lines.join("\n")));
}

/** Returns the lines that show a step. Secrets are hidden, because a scheduled command's output is often logged. */
export function describeStep(step: Step): string[] {
  const { after } = step;
  if (step.action === "edit") {
    return [
      `  Edit ${step.before.name} (${step.id})`,
      ...differences(step.before, after).map(
        (path) => `    ${path}: ${json(step.before, path)} → ${json(after, path)}`,
      ),
    ];
  }
  const settings = { ...after, payload: without(after.payload, "message") };
  const prompt = new Redactor().optionalText(after.payload.message, Number.POSITIVE_INFINITY);
  return [
    `  Add ${after.name}`,
    ...Object.keys(without(after, "name", "enabled")).map((key) => `    ${key}: ${json(settings, key)}`),
    ...(prompt === undefined ? [] : ["    prompt:", ...prompt.split("\n").map((line) => `    | ${line}`)]),
  ];
}

function json(definition: JobDefinition, path: string): string {
  const value = redactorFor(definition, new Redactor()).value(valueAt(definition, path));
  // A webhook's path is often its only credential.
  const text = JSON.stringify(value) ?? "not set";
  return /^(delivery|failureAlert)/.test(path) ? text.replace(/("https?:\/\/[^/?#"]+)[/?#][^"]+/gi, "$1/…") : text;
}
