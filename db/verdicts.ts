import { z } from "zod";
import type { AppliedVerdict } from "./enums.ts";
import { maskVariableText } from "./reply-shape.ts";

export const verdictSchema = z.strictObject({ done: z.boolean() });

/**
 * True if the verdict overrules `sentence`, which says why the steps of the run `runId` look suspect. A verdict also
 * applies to later runs with a reply of the same shape, but the same reply can follow different failures. A verdict on
 * another run therefore overrules only a sentence like one that it overruled there.
 */
export function overrulesSteps(verdict: AppliedVerdict | undefined, runId: string, sentence: string): boolean {
  if (!verdict?.done) return false;
  const masked = maskVariableText(sentence);
  return verdict.runId === runId || verdict.overruled.some((overruled) => overruled.includes(masked));
}
