import { parseArgs } from "node:util";
import { shortIdOf } from "@/health/advice/changes.ts";
import { utc } from "@/health/words.ts";
import { describeStep, show } from "../apply/describe.ts";
import { sentenceOf } from "../apply/execute.ts";
import { HOST_OPTIONS, Host, reportFailure } from "../apply/host.ts";
import type { Entry } from "../apply/journal.ts";
import { planReversal, type Reversal, reverse } from "../apply/restore.ts";
import type { Cleanup } from "../cleanup.ts";
import { CommandError, usageError } from "../errors.ts";
import type { Installation } from "../installation.ts";

const OPTIONS = {
  ...HOST_OPTIONS,
  all: { type: "boolean", default: false },
  list: { type: "boolean", default: false },
} as const;

/** Restores the jobs that `apply` changed, from the copies on this host. It needs the gateway, but not the server. */
export async function undo(args: string[], _installation: Installation, cleanup: Cleanup): Promise<void> {
  const { values, positionals: ids } = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const { all, list, "dry-run": isDryRun } = values;
  if ([ids.length > 0, all, list].filter(Boolean).length > 1)
    throw usageError("Give only one of findings, --all and --list.");
  const host = new Host(values, cleanup);
  const recovered = list || isDryRun ? [] : await host.lockAndRecover();
  // An interrupted change is the latest one, so restoring it is all that a plain `undo` asks for.
  if (recovered.length > 0 && !all && ids.length === 0) return;
  const entries = await host.journal.entries();
  if (list && entries.length > 0)
    return show(
      ...entries.map(({ findingId, at, state, title }) => `${findingId}  ${utc(at)}  ${state.padEnd(8)}  ${title}`),
    );

  const inForce = entries.filter(({ state }) => state !== "undone");
  const isNamed = ({ findingId }: Entry, id: string): boolean => findingId === id || findingId === shortIdOf(id);
  const unknown = ids.find((id) => ![...inForce, ...recovered].some((entry) => isNamed(entry, id)));
  if (unknown !== undefined)
    throw new CommandError(`There is no change ${unknown} to undo. "tidewatch undo --list" shows the changes.`);
  const chosen = inForce.filter((entry) =>
    ids.length > 0 ? ids.some((id) => isNamed(entry, id)) : all || entry.commandAt === inForce[0]?.commandAt,
  );
  if (chosen.length + recovered.length === 0) return show("There is nothing to undo.");
  for (const entry of chosen)
    await undoEntry(entry, host, isDryRun).catch((error: unknown) => reportFailure(entry.findingId, error));
  if (isDryRun) show("This was a dry run, so nothing was changed.");
}

async function undoEntry(entry: Entry, host: Host, isDryRun: boolean): Promise<void> {
  const { scheduler, journal } = host;
  const addedIds = isDryRun ? [] : entry.steps.flatMap(({ action, id }) => (action === "add" && id) || []);
  const { reversals, conflicts } = planReversal(entry, await scheduler.whenIdle(addedIds), await journal.entries());
  const savedAt = `The saved jobs are in ${journal.pathOf(entry)}.`;
  if (conflicts.length > 0) throw new CommandError(`${conflicts.join(" ")} Nothing was undone. ${savedAt}`);
  show(`${entry.findingId}  ${entry.title}`, ...reversals.flatMap(describeReversal));
  if (isDryRun) return;
  const restore = async (): Promise<string[]> => {
    await journal.save({ ...entry, state: "undoing" });
    const problems = await reverse(reversals, scheduler);
    await journal.save({ ...entry, state: "undone" });
    return problems;
  };
  const problems = await host.uninterrupted(restore()).catch((error: unknown) => {
    throw new CommandError(
      `${sentenceOf(error)}\nRun "tidewatch undo ${entry.findingId}" again to finish restoring the jobs.`,
    );
  });
  await host.notify("undone", entry);
  if (problems.length > 0) throw new CommandError(`${problems.join(" ")} ${savedAt}`);
  show("  Undone.");
}

function describeReversal({ job: { id, definition }, wanted }: Reversal): string[] {
  return wanted
    ? describeStep({ action: "edit", id, before: definition, after: wanted })
    : [`  Remove ${definition.name} (${id})`];
}
