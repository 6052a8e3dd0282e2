import type { Change, ChangeOf } from "@/health/advice/changes.ts";
import { CommandError } from "../errors.ts";
import { disable, stagger, timeout, timeZone } from "./edits.ts";
import { merge } from "./merge.ts";
import { pipeline } from "./pipeline.ts";
import type { ChangeKind } from "./plan.ts";

const KINDS: { [Type in Change["type"]]?: ChangeKind<ChangeOf<Type>> } = {
  disable,
  stagger,
  time_zone: timeZone,
  timeout,
  merge,
  pipeline,
};

/**
 * The types of change that `apply --safe` may make without asking. They alter when a job runs, or for how long it may,
 * and never its work. The server cannot add to this list.
 */
export const SAFE_TYPES: readonly Change["type"][] = ["disable", "stagger", "time_zone", "timeout"];

export function kindOf({ type }: Change): ChangeKind<Change> {
  const kind: ChangeKind<Change> | undefined = KINDS[type];
  if (kind === undefined) throw new CommandError(`This version of tidewatch cannot make a change of type ${type}.`);
  return kind;
}
