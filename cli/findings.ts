import { setTimeout as sleep } from "node:timers/promises";
import { reasonOf } from "@/db/errors.ts";
import type { HistoryFindings, SummarizedJob } from "@/db/queries/instance-summary.ts";
import { formatCost, formatCount, plural } from "@/format/numbers.ts";
import { formatDateRange } from "@/format/time.ts";
import { inline } from "@/health/report-text.ts";
import { truncate } from "@/health/words.ts";
import { warn } from "@/server/log.ts";
import { printLine } from "./output.ts";
import type { SentFindings, SentRuns } from "./sent-runs.ts";
import type { ServerClient } from "./server-client.ts";

/*
 * Prints the summary that follows an import. Its findings are the jobs that failed, were suspect or cost the most, and
 * are unrelated to the findings of alert rules and advice.
 */

interface SummaryResponse {
  isFinal: boolean;
  history: (Omit<HistoryFindings, "from" | "to"> & { from: string; to: string }) | null;
}

const MIN_POLL_MS = 100;
const MAX_WAIT_MS = 60_000;

/** Prints what the instance's history shows, once its runs are reviewed. A failure here does not fail the import. */
export async function printStoredFindings(reader: ServerClient, instanceId: string): Promise<void> {
  try {
    const { isFinal, history } = await awaitSummary(reader, instanceId);
    if (history === null) return;
    const findings = { ...history, from: Date.parse(history.from), to: Date.parse(history.to) };
    printLine(describeFindings(findings, reader.url, instanceId).join("\n"));
    if (!isFinal) printLine("The runs are still being reviewed, so more may be found that did not do their work.");
  } catch (error) {
    warn(`The history was imported, but its summary could not be read: ${reasonOf(error)}`);
  }
}

export function printSentFindings(sent: SentRuns, url: string, instanceId: string): void {
  const findings = sent.findings(instanceId);
  if (findings) printLine(describeFindings(findings, url, instanceId).join("\n"));
}

async function awaitSummary(reader: ServerClient, instanceId: string): Promise<SummaryResponse> {
  const giveUpAt = Date.now() + MAX_WAIT_MS;
  for (;;) {
    const askedAt = Date.now();
    const summary = await reader.json<SummaryResponse>(`/api/v1/instances/${instanceId}/summary`);
    if (summary.isFinal || Date.now() > giveUpAt) return summary;
    // The summary of a long history is costly, and must leave the server time for the review.
    await sleep(Math.max(MIN_POLL_MS, Date.now() - askedAt));
  }
}

/** Findings that were counted from the files have no suspect runs or costs, so those sections are only links. */
export function describeFindings(findings: HistoryFindings | SentFindings, url: string, instanceId: string): string[] {
  const { from, to, runs, failedRuns, failing } = findings;
  const iso = (time: number): string => new Date(time).toISOString().replace(".000", "");
  // A range with no end also shows the runs that arrive after the import.
  const time = `from=${iso(from)}${to > Date.now() ? "" : `&to=${iso(to)}`}`;
  const scope = `instance=${instanceId}&${time}`;
  const links = {
    failed: `${url}/runs?instance=${instanceId}&status=failed,timed_out,interrupted&cancelled=excluded`,
    suspect: `${url}/runs?instance=${instanceId}&flag=suspect`,
    usage: `${url}/usage?${scope}`,
  };
  const jobLine = ({ name }: Pick<SummarizedJob, "name">, figure: string, path: string): string =>
    `  ${truncate(inline(name), 60)}: ${figure}  ${url}${path}`;
  const share = (count: number, total: number): string => `${formatCount(count)} of ${plural(total, "run")}`;

  const lines = [
    "",
    `Found in ${plural(runs, "run")}, ${formatDateRange(from, to)}:`,
    failedRuns === 0 ? "Failed: none." : `Failed: ${plural(failedRuns, "run")}.  ${links.failed}`,
    ...failing.map((job) => jobLine(job, share(job.failedRuns, job.runs), `/jobs/${job.id}?${time}`)),
  ];
  if ("suspect" in findings) {
    const { suspectRuns, suspect, costUsd, hasEstimates, costliest } = findings;
    lines.push(
      `Reported success, but probably did not do ${suspectRuns === 1 ? "its" : "their"} work: ${suspectRuns === 0 ? "none." : `${plural(suspectRuns, "run")}.  ${links.suspect}`}`,
      ...suspect.map((job) => jobLine(job, share(job.suspectRuns, job.runs), `/runs?job=${job.id}&flag=suspect`)),
      `Cost: ${costUsd === null ? "unknown" : formatCost(costUsd)}${hasEstimates ? ", including estimates at list price" : ""}.  ${links.usage}`,
      ...costliest.map((job) => jobLine(job, formatCost(job.costUsd), `/runs?job=${job.id}&sort=costUsd`)),
    );
  } else
    lines.push(
      "An ingest key cannot read stored runs, so these are counted only in the dashboard:",
      `  Reported success, but probably did not do their work  ${links.suspect}`,
      `  Cost  ${links.usage}`,
    );
  return [...lines, "", `Open this history: ${url}/?${scope}`];
}
