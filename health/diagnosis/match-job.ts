import { truncate } from "../words.ts";

export interface NamedJob {
  id: string;
  sourceId: string;
  name: string;
  removed: boolean;
  instanceId: string;
  instanceName: string;
}

export type JobMatch = { job: NamedJob } | { isAmbiguous: boolean; message: string };

const MAX_LISTED = 10;

/** Drops case, accents and punctuation, so that "cafe report" is equal to "Café-Report". */
const fold = (text: string): string =>
  text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}\p{M}]+/gu, " ")
    .trim();

/**
 * Matches by id, by the id on the gateway or the exact name, by the name after `fold`, by a part of that, and by its
 * words in any order. The first of these that matches any job decides, and among its matches a removed job comes last.
 */
export function matchJob(all: readonly NamedJob[], wanted: string, instance?: string): JobMatch {
  const jobs = all.filter(
    (job) =>
      instance === undefined ||
      job.instanceId === instance ||
      job.instanceName.toLowerCase() === instance.toLowerCase(),
  );
  const [exact, folded] = [wanted.trim(), fold(wanted)];
  const words = folded.split(" ").filter(Boolean);
  const tests: ((job: NamedJob) => boolean)[] = [
    ({ id }) => id === exact,
    ({ sourceId, name }) => sourceId === exact || name.trim() === exact,
    ({ name }) => folded !== "" && fold(name) === folded,
    ({ name }) => (folded === "" ? exact !== "" && name.includes(exact) : fold(name).includes(folded)),
    ({ name }) => words.length > 0 && words.every((word) => fold(name).includes(word)),
  ];
  const matches = tests.map((test) => jobs.filter(test)).find((found) => found.length > 0) ?? [];
  const live = matches.filter(({ removed }) => !removed);
  const best = live.length > 0 ? live : matches;
  const quoted = `"${truncate(exact, 100)}"`;
  if (best.length > 1)
    return { isAmbiguous: true, message: `${best.length} jobs match ${quoted}. Give one of these ids:${listOf(best)}` };
  if (best[0]) return { job: best[0] };
  const similar = jobs.filter(({ name }) =>
    words.some((word) => word.length > 2 && fold(name).includes(word.slice(0, 4))),
  );
  const place = instance === undefined ? "" : ` on an instance "${truncate(instance, 100)}"`;
  const hint = similar.length > 0 ? ` Similar jobs:${listOf(similar)}` : "";
  return { isAmbiguous: false, message: `There is no job ${quoted}${place}.${hint}` };
}

function listOf(jobs: readonly NamedJob[]): string {
  const lines = jobs
    .map(({ id, name, instanceName, removed }) => ({
      id,
      label: `${truncate(name.replace(/[\s\p{Cc}]+/gu, " "), 80)} (${instanceName}${removed ? ", removed" : ""})`,
    }))
    .sort((a, b) => a.label.localeCompare(b.label))
    .map(({ id, label }) => `\n  ${id}  ${label}`);
  const rest = lines.length - MAX_LISTED;
  return lines.slice(0, MAX_LISTED).join("") + (rest > 0 ? `\n  and ${rest} more` : "");
}
