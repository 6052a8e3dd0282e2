import { createHash } from "node:crypto";
import { Document } from "yaml";
import { textOf } from "@/contract/fields.ts";
import type { WorkflowSource } from "./pipeline-source.ts";
import type { JobDefinition } from "./plan.ts";

export function promptHashOf({ payload }: JobDefinition): string {
  return `sha256-${createHash("sha256")
    .update(textOf(payload.message) ?? "")
    .digest("hex")
    .slice(0, 16)}`;
}

/**
 * Returns the text of a workflow file. It declares no `args`, so Lobster leaves each `${…}` to the shell. Lobster
 * ignores the keys `prompt_hash` and `unconverted`, which `checkWorkflow` reads to detect a changed prompt and work
 * that still has no step.
 */
export function draftWorkflow(
  job: JobDefinition,
  source: WorkflowSource,
  cwd: string,
  shell: string | undefined,
): string {
  const steps = source.steps.map((step, index) => ({ id: `step-${index + 1}`, ...step }));
  // A workflow's output is that of its last step, so a last step collects the output of the others.
  const report = { id: "report", run: "cat", stdin: steps.map(({ id }) => `$${id}.stdout`).join("\n") };
  const document = new Document({
    name: job.name,
    prompt_hash: promptHashOf(job),
    unconverted: source.unconverted.length > 0 ? source.unconverted : undefined,
    cwd,
    env: shell && { LOBSTER_SHELL: shell },
    steps: [...steps, report],
  });
  document.commentBefore = [
    `Drafted by "tidewatch apply" from the job's ${source.origin}. You can edit this file: it is never overwritten.`,
    "The job delivers what the last step prints.",
    ...(source.unconverted.length > 0
      ? ['Add a step for each item of "unconverted" that is needed, then delete that list.']
      : []),
    ...(source.leftOut.length > 0 ? ["", "Left out, because only a model can use it:"] : []),
    ...source.leftOut.map((line) => `  ${line}`),
  ]
    .map((line) => ` ${line.replace(/[\p{Cc}\u2028\u2029]/gu, " ")}`)
    .join("\n");
  return document.toString({ lineWidth: 0, blockQuote: "literal" });
}
