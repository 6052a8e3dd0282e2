import { PROVIDER_CAUSES, withCount } from "../words.ts";
import { comparisonLink, isDefinitionKnown } from "./changes.ts";
import type { ChangeLog, Episode } from "./evidence.ts";
import { isSameFailure } from "./same-failure.ts";
import type { Change, ChangeKind, Claim, Diagnosis } from "./types.ts";

/* Chooses the likeliest explanation of an episode (a job's streak of bad runs), and puts it in a sentence. */

export interface Conclusion {
  claim: Claim;
  /** The change that probably caused the episode. */
  blamed?: Change;
}

/** Each completes the sentence "It broke after …". */
const CHANGE_PHRASES: Readonly<Record<ChangeKind, string>> = {
  repair: "a repair by Tidewatch",
  prompt: "an edit of its prompt",
  model: "a change of its model",
  timeout: "a change of its timeout",
  delivery: "a change of its delivery",
  schedule: "a change of its schedule",
  setting: "a change of its settings",
  gateway_version: "a change of OpenClaw’s version",
  gateway_restart: "a restart of the gateway",
  model_used: "it ran on another model",
  block: "a policy began to block one of its calls",
  step: "one of its steps went differently",
};

/** Describes the change. For a job that runs a command, a script or a workflow, that word replaces "prompt". */
export const phraseOf = ({ kind, text }: Change): string =>
  CHANGE_PHRASES[kind].replace("prompt", /^Its (command|script|workflow) /.exec(text)?.[1] ?? "prompt");

const onsetOf = ({ problem }: Episode): string =>
  ["blocked", "slow", "spike"].includes(problem) ? "This began" : "It broke";

const isProviderError = ({ callsModel }: ChangeLog, { problem, first: { cause } }: Episode): boolean =>
  callsModel && problem === "failed" && PROVIDER_CAUSES.has(cause) && cause !== "timeout";

/**
 * Returns the kinds of change that can cause the episode, likeliest first. `step` is never among them, because a step
 * that went differently is a symptom.
 */
function possibleCauses(log: ChangeLog, episode: Episode): ChangeKind[] {
  const { problem, first } = episode;
  const gateway = ["gateway_version", "gateway_restart"] as const;
  if (problem === "missed") return ["schedule", ...gateway];
  if (problem === "skipped") return ["schedule", "setting", "model", "delivery", "prompt", ...gateway];
  if (problem === "undelivered" || first.cause === "delivery") return ["delivery", "setting", "prompt", ...gateway];
  if (isProviderError(log, episode)) {
    // A restart loads new credentials and a new list of models.
    const isConfigurationError = first.cause === "auth" || first.cause === "model_unavailable";
    // A fallback follows a provider's error, and does not cause it.
    const used = first.evidence.fallback_model === undefined ? (["model_used"] as const) : [];
    return ["model", ...used, "setting", ...(isConfigurationError ? gateway : [])];
  }
  const edits = ["prompt", "model", "setting", "block", "gateway_version", "model_used"] as const;
  if (first.cause === "timeout") return ["timeout", ...edits];
  return [...edits, ...(first.cause === "lock" ? (["schedule"] as const) : []), "gateway_restart"];
}

/** Whether a change of this kind could cause the error of the episode's latest run. */
export const couldCauseLatestError = (log: ChangeLog, episode: Episode, kind: ChangeKind): boolean =>
  possibleCauses(log, { ...episode, first: episode.latest }).includes(kind);

/** OpenClaw's default timeout lies between these, depending on the kind of job. */
const DEFAULT_TIMEOUT_SECONDS = { least: 300, most: 3600 };

/** A longer timeout does not make a run time out. A timeout of zero is no timeout. */
function isRaisedTimeout({ kind, before, after }: Change): boolean {
  const secondsOf = (text: string | null, byDefault: number): number => {
    const seconds = Number.parseFloat(text ?? "");
    return Number.isNaN(seconds) ? byDefault : seconds || Number.POSITIVE_INFINITY;
  };
  return (
    kind === "timeout" &&
    secondsOf(after, DEFAULT_TIMEOUT_SECONDS.least) >= secondsOf(before, DEFAULT_TIMEOUT_SECONDS.most)
  );
}

export function conclude(
  log: ChangeLog,
  episode: Episode,
  { changes, laterChanges }: Pick<Diagnosis, "changes" | "laterChanges">,
  others: Diagnosis["others"],
): Conclusion {
  const { first, latest, goodBefore, problem } = episode;
  const ofKinds = (kinds: readonly ChangeKind[]): Change | undefined =>
    kinds.flatMap((kind) => changes.filter((change) => change.kind === kind && !isRaisedTimeout(change)))[0];
  if (first.cause === "gateway_restart" && latest.cause === "gateway_restart") {
    const text = problem === "missed" ? "The gateway was down when it was due." : "The gateway stopped during the run.";
    return { claim: { text, href: `/instances?instance=${log.job.instanceId}` } };
  }
  const likeliest = ofKinds(possibleCauses(log, episode));
  // Any job can time out, be slow or be wrongly marked suspect for its own reasons, so a single other job with such a
  // problem is taken as a coincidence.
  const minOthers =
    latest.cause === "timeout" || ["suspect", "stuck", "loop", "slow", "spike"].includes(problem) ? 2 : 1;
  // A job that was moved to a failing model or target, or given less time, has the others' failure because of that edit.
  const isExplainedByOwnEdit =
    likeliest?.kind === "timeout" || likeliest?.kind === (isProviderError(log, episode) ? "model" : "delivery");
  if (others && others.jobs.length >= minOthers && !isExplainedByOwnEdit) {
    const blamed = ofKinds(["gateway_version", "block"]);
    const unchanged = goodBefore && changes.length === 0 && isDefinitionKnown(log, goodBefore);
    const text = [
      `${withCount(others.jobs.length, "other job")} had the same failure, so the cause is probably outside this job.`,
      blamed && `It began after ${phraseOf(blamed)}.`,
      unchanged && "Nothing changed in the job itself.",
    ];
    return { claim: { text: text.filter(Boolean).join(" "), href: others.href }, blamed };
  }
  const laterEdit = laterChanges.find(
    ({ kind, at }) => (at ?? 0) <= latest.startedAt && couldCauseLatestError(log, episode, kind),
  );
  if (laterEdit && !isSameFailure(problem, first, latest)) {
    const text = `It was already failing, but its error changed after ${phraseOf(laterEdit)}.`;
    return { claim: { text, href: laterEdit.href } };
  }
  if (goodBefore === undefined) {
    const never = problem === "failed" ? "It has never succeeded" : "It has never had a good run";
    const text = `${never} in the history that Tidewatch has, so there is no good run to compare with.`;
    return { claim: { text, href: `/runs?job=${log.job.id}` } };
  }
  if (likeliest) {
    const isByRepair = ["model", "delivery"].includes(likeliest.kind) && ofKinds(["repair"]) !== undefined;
    const text = `${onsetOf(episode)} after ${phraseOf(likeliest)}${isByRepair ? ", made by a repair" : ""}.`;
    return { claim: { text, href: likeliest.href }, blamed: likeliest };
  }
  return { claim: { text: withoutCause(log, episode, changes), href: comparisonLink(goodBefore, first) } };
}

function withoutCause(log: ChangeLog, episode: Episode, changes: readonly Change[]): string {
  const change = changes.find(({ kind }) => kind !== "step");
  const isProvider = isProviderError(log, episode);
  if (episode.goodBefore && !isDefinitionKnown(log, episode.goodBefore))
    return "Whether the job was edited cannot be known, because its definition at the last good run is not on record.";
  if (change)
    return `${onsetOf(episode)} after ${phraseOf(change)}, but ${isProvider ? "such an error usually comes from the provider" : "that is unlikely to cause this"}.`;
  if (log.isExternal) return "Nothing changed in its settings. Changes on its own host cannot be seen.";
  const nothing = "Nothing changed in the job or its gateway between the last good run and the first bad one";
  if (changes.length > 0) return `${nothing}, but ${CHANGE_PHRASES.step}.`;
  return `${nothing}.${isProvider ? " Such an error usually comes from the provider." : ""}`;
}
