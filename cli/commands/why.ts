import { parseArgs } from "node:util";
import type { Claim, Diagnosis } from "@/health/diagnosis/types.ts";
import { usageError } from "../errors.ts";
import { localAdminClient, remoteClient, SERVER_OPTIONS } from "../find-server.ts";
import { printLine } from "../output.ts";
import { readDataDirectory } from "../settings.ts";

export async function why(args: string[]): Promise<void> {
  const { values, positionals } = parseArgs({ args, options: SERVER_OPTIONS, allowPositionals: true });
  const job = positionals.join(" ").trim();
  // A URL's path drops a segment that is only dots.
  if (/^\.{0,2}$/.test(job)) throw usageError('Give a job\'s name or id, as in: tidewatch why "morning brief".');
  const server =
    remoteClient(values, "an API token from Settings") ??
    localAdminClient(readDataDirectory(values["data-dir"], process.env));
  const query = values.instance === undefined ? "" : `?${new URLSearchParams({ instance: values.instance })}`;
  const diagnosis = await server.json<Diagnosis>(`/api/v1/jobs/${encodeURIComponent(job)}/diagnosis${query}`);
  printLine(diagnosis.summary);
  printLine();
  for (const [href, label] of evidenceOf(diagnosis)) printLine(`${label.padEnd(15)}${server.url}${href}`);
}

/** Maps the path of each page that the diagnosis cites to the label of the first section that cites it. */
function evidenceOf(diagnosis: Diagnosis): Map<string, string> {
  const { job, failure, changes, laterChanges, conclusion, others, previous, recovery, incidents } = diagnosis;
  const claims: Record<string, (Pick<Claim, "href"> | null)[]> = {
    Job: [{ href: `/jobs/${job.id}` }],
    Run: [failure],
    Changed: [...changes, ...laterChanges],
    "Other jobs": [others?.jobs.length ? others : null],
    Why: [failure && conclusion],
    Before: [previous?.at ? previous : null],
    Recovery: [recovery],
    "Open incident": incidents,
  };
  const labels = new Map<string, string>();
  for (const [label, list] of Object.entries(claims))
    for (const claim of list) if (claim && !labels.has(claim.href)) labels.set(claim.href, label);
  return labels;
}
