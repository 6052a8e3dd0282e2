import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { isTimeZone } from "@/db/zones.ts";
import { describeStep, show } from "../apply/describe.ts";
import { execute, sentenceOf } from "../apply/execute.ts";
import { type Finding, fetchFindings, findOwnInstance } from "../apply/findings.ts";
import { HOST_OPTIONS, Host, reportFailure } from "../apply/host.ts";
import type { Entry } from "../apply/journal.ts";
import { SAFE_TYPES } from "../apply/kinds.ts";
import type { Plan } from "../apply/plan.ts";
import { prepare, unattended } from "../apply/prepare.ts";
import type { Cleanup } from "../cleanup.ts";
import { CommandError, usageError } from "../errors.ts";
import type { Installation } from "../installation.ts";

const OPTIONS = { ...HOST_OPTIONS, safe: { type: "boolean", default: false }, tz: { type: "string" } } as const;

const isSafe = ({ isSafe, change }: Finding): boolean => isSafe && SAFE_TYPES.includes(change.type);

/** Makes the changes that advice suggests, on this host's gateway. With no finding named, lists them. */
export async function apply(args: string[], _installation: Installation, cleanup: Cleanup): Promise<void> {
  const { values, positionals: ids } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { safe, tz: zone, "dry-run": isDryRun } = values;
  if (safe && (ids.length > 0 || zone !== undefined)) throw usageError("--safe takes no findings and no --tz.");
  if (zone !== undefined && !isTimeZone(zone))
    throw usageError(`--tz must be a time zone such as Europe/Berlin, not "${values.tz}".`);
  const [host, commandAt] = [new Host(values, cleanup), Date.now()];
  const server = host.server();
  if (!isDryRun && (safe || ids.length > 0)) await host.lockAndRecover();
  const { findings, otherIds } = await fetchFindings(server);
  const instanceId = await findOwnInstance(server, values.instance, findings, host.scheduler);
  const own = findings.filter((finding) => finding.instanceId === instanceId);
  if (!safe && ids.length === 0 && !isDryRun) return list(own, await host.journal.entries());

  const named = [...new Set(ids.map((id) => select(id, findings, otherIds, instanceId)))];
  const chosen = ids.length > 0 ? named : own.filter((finding) => !safe || isSafe(finding));
  if (chosen.length === 0) return isDryRun ? show("There is nothing to apply.") : undefined;
  const [initial, entries] = [await host.scheduler.jobs(), await host.journal.entries()];
  // A failure here is not about one finding, so it ends the command even under --safe.
  await host.version();

  for (const finding of chosen) {
    const { shortId: findingId, title, change, jobIds } = finding;
    const skip = (reason: string): void =>
      isDryRun ? show(`${findingId}  ${title}`, `  Skipped. ${reason}`) : undefined;
    const jobs = await host.scheduler.jobs();
    const prepared = await prepare(finding, initial, host, { isDryRun, zone }).catch((error: unknown) =>
      ids.length > 0 ? reportFailure(findingId, error) : skip(sentenceOf(error)),
    );
    if (!prepared) continue;
    const plan = safe ? unattended(prepared, finding, entries, jobs) : prepared;
    if (safe && plan.risk !== undefined) {
      skip(plan.risk);
      continue;
    }
    showPlan(finding, plan);
    if (isDryRun || plan.steps.length === 0) continue;
    try {
      if (!safe && !values.yes && !(await confirm(host))) continue;
      const details = { findingId, instanceId: finding.instanceId, jobIds, title, change, commandAt, at: Date.now() };
      await host.uninterrupted(execute(details, plan.steps, host.scheduler, host.journal));
      await host.notify("applied", details);
      show(`  Applied. To restore the jobs: tidewatch undo ${findingId}`);
    } catch (error) {
      reportFailure(findingId, error);
    }
  }
  if (isDryRun) show("This was a dry run, so nothing was changed.");
}

/** A server that knows the jobs only from an import keeps a finding after it has been applied. */
function list(findings: readonly Finding[], entries: readonly Entry[]): void {
  const isDone = ({ shortId }: Finding): boolean =>
    entries.some(({ findingId, state }) => findingId === shortId && state === "applied");
  const markOf = (finding: Finding): string => (isDone(finding) ? "done" : isSafe(finding) ? "safe" : "    ");
  show(
    ...(findings.length === 0
      ? ["There is nothing to apply on this host's gateway."]
      : [
          ...findings.map((finding) => `${finding.shortId}  ${markOf(finding)}  ${finding.title}`),
          "",
          'Apply one with "tidewatch apply ID", or the safe ones with "tidewatch apply --safe". --dry-run only shows the change.',
        ]),
  );
}

function select(
  id: string,
  findings: readonly Finding[],
  otherIds: unknown[],
  instanceId: string | undefined,
): Finding {
  const finding = findings.find((each) => each.shortId === id || each.id === id);
  if (finding === undefined)
    throw new CommandError(
      otherIds.includes(id)
        ? `tidewatch apply cannot fix ${id}. The Advice page says what to do about it.`
        : `There is no finding ${id}, or it was dismissed or no longer applies. "tidewatch apply" lists them.`,
    );
  if (finding.instanceId !== instanceId)
    throw new CommandError(
      `${id} is about the instance "${finding.instanceName}", which is not this host's gateway. Run this on its host.`,
    );
  return finding;
}

function showPlan({ shortId, title }: Finding, { steps, notes = [], risk }: Plan): void {
  const remarks = [...notes, ...(risk === undefined ? [] : [risk])];
  if (steps.length + remarks.length === 0) remarks.push("The jobs need no change.");
  show(`${shortId}  ${title}`, ...steps.flatMap(describeStep), ...remarks.map((remark) => `  ${remark}`));
}

async function confirm(host: Host): Promise<boolean> {
  if (!process.stdin.isTTY) throw new CommandError("Nothing was changed. Without a terminal, confirm with --yes.");
  const terminal = createInterface({ input: process.stdin, output: process.stdout, terminal: false });
  const answer = await new Promise<string>((resolve) => {
    terminal.once("close", () => resolve(""));
    // After Ctrl-D at an earlier question, neither an answer nor a `close` event will come.
    if (process.stdin.readableEnded) resolve("");
    terminal.question("Make this change? [y/N] ", resolve);
  });
  terminal.close();
  const isConfirmed = /^y(es)?$/i.test(answer.trim());
  // The answer can take any length of time, so the jobs are read again before they are compared with the plan.
  if (isConfirmed) await host.scheduler.reload();
  else show("  Nothing was changed.");
  return isConfirmed;
}
