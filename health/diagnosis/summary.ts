import { errorLabelOf, errorTextOf } from "@/format/diagnosis.ts";
import { truncate, utc } from "../words.ts";
import { phraseOf } from "./conclude.ts";
import { lowerFirst, oneLine } from "./text.ts";
import type { Claim, Diagnosis, Failure } from "./types.ts";

type Parts = Omit<Diagnosis, "summary">;

/** This fits in one field of every chat service. */
const MAX_ALERT_LENGTH = 300;

function labelled(label: string, claims: readonly ((Claim & { at?: number | null }) | null)[]): string[] {
  return claims
    .filter((claim) => claim !== null)
    .map(({ text, at }) => `${label}${typeof at === "number" ? ` (${utc(at)})` : ""}: ${text}`);
}

function failureLines(subject: string, { text, runs, since, lastGoodAt, error, problem }: Failure): string[] {
  const lastGood = lastGoodAt === null ? "" : `, after a good run at ${utc(lastGoodAt)}`;
  return [
    `${subject} ${lowerFirst(text)} ${runs > 1 || problem === "stuck" ? "It began" : "That was"} at ${utc(since)}${lastGood}.`,
    ...(error ? [`${errorLabelOf(problem)}: ${errorTextOf(problem, oneLine(error, error.length))}`] : []),
  ];
}

export function summaryOf(diagnosis: Parts): string {
  const { job, state, failure, conclusion, incidents, nextStep } = diagnosis;
  const name = `${oneLine(job.name, 100)} (${job.instanceName}${job.status === "enabled" ? "" : `, ${job.status}`})`;
  const subject = state === "recovered" ? `${name} has recovered. Earlier, it` : name;
  return [
    ...(failure ? [...failureLines(subject, failure), ...labelled("Why", [conclusion])] : labelled(name, [conclusion])),
    ...labelled("Changed", diagnosis.changes),
    ...labelled("Changed later", diagnosis.laterChanges),
    ...labelled("Other jobs", [diagnosis.others]),
    ...labelled("Before", [diagnosis.previous]),
    ...labelled("Recovery", [diagnosis.recovery]),
    ...labelled("Open incident", incidents),
    ...(nextStep ? [`Next step: ${nextStep}`] : []),
  ].join("\n");
}

/** Returns the conclusion, with the change that it names. For a group of jobs, it says which job it is about. */
export function alertLineOf({ job, conclusion, changes, laterChanges }: Parts, isGroup: boolean): string | undefined {
  if (conclusion === null) return undefined;
  const named = [...changes, ...laterChanges].find(
    (change) => change.kind !== "gateway_restart" && conclusion.text.includes(phraseOf(change)),
  );
  const parts = [isGroup && `${oneLine(job.name, 60)}:`, conclusion.text, named?.text];
  return truncate(parts.filter(Boolean).join(" "), MAX_ALERT_LENGTH);
}
