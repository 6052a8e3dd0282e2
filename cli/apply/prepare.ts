import { fingerprintOf } from "@/health/advice/changes.ts";
import { CommandError } from "../errors.ts";
import { differences } from "./definitions.ts";
import { disables } from "./execute.ts";
import type { Finding } from "./findings.ts";
import type { Host } from "./host.ts";
import type { Entry } from "./journal.ts";
import { kindOf } from "./kinds.ts";
import type { GatewayJob, Plan } from "./plan.ts";
import { isRunning } from "./scheduler.ts";

type Jobs = ReadonlyMap<string, GatewayJob>;

/**
 * These types change each job independently, so a job that can no longer be changed is left out and the others go
 * ahead.
 */
const PER_JOB_TYPES: readonly Finding["change"]["type"][] = ["stagger", "time_zone"];

/**
 * Plans a finding's change on the gateway's own jobs. The finding is checked against `initial`, the jobs as they were
 * when the command started, so that two findings about one job can be applied together.
 */
export async function prepare(
  { change, shortId, instanceId, jobIds }: Finding,
  initial: Jobs,
  host: Host,
  options: { isDryRun: boolean; zone: string | undefined },
): Promise<Plan> {
  if (new Set(change.jobs.map(({ sourceId }) => sourceId)).size < change.jobs.length)
    throw new CommandError("The finding does not name each of its jobs once.");
  const [current, entries] = [await host.scheduler.jobs(), await host.journal.entries()];
  const obstacles: string[] = [];
  const [first, ...rest] = change.jobs.flatMap(({ sourceId, fingerprint }) => {
    const [seen, job] = [initial.get(sourceId), current.get(sourceId)];
    if (seen === undefined || job === undefined) obstacles.push(`This gateway has no job ${sourceId}.`);
    else if (!job.definition.enabled) obstacles.push(`${job.definition.name} is disabled.`);
    else if (fingerprint !== null && !fingerprintsOf(seen, entries).includes(fingerprint))
      obstacles.push(
        `${job.definition.name} has been edited since the server last saw it. Without the plugin, "tidewatch import" updates the server.`,
      );
    else return job;
    return [];
  });
  if (first === undefined || (obstacles.length > 0 && !PER_JOB_TYPES.includes(change.type)))
    throw new CommandError(obstacles.join(" "));
  const plan = await kindOf(change).plan(change, {
    ...options,
    findingId: shortId,
    instanceId,
    jobIds,
    server: host.server,
    jobs: [first, ...rest],
    openclawVersion: await host.version(),
    call: host.call,
    stateDirectory: host.stateDirectory,
    directory: host.directory,
    now: Date.now(),
  });
  const steps = plan.steps.filter((step) => step.action === "add" || differences(step.before, step.after).length > 0);
  return { ...plan, steps, notes: [...(plan.notes ?? []), ...obstacles.map((reason) => `Left out: ${reason}`)] };
}

/**
 * Returns the job's fingerprint (a hash of its timing, timeout and kind of payload), and those that it had before
 * `apply` itself edited it. A server that knows the job only from an import has not seen those edits.
 */
function fingerprintsOf({ id, definition }: GatewayJob, entries: readonly Entry[]): (string | null)[] {
  const found = [fingerprintOf(id, definition)];
  for (const step of entries.flatMap(({ state, steps }) => (state === "applied" ? steps : [])))
    if (step.action === "edit" && step.id === id && fingerprintOf(id, step.after) === found.at(-1))
      found.push(fingerprintOf(id, step.before));
  return found;
}

/**
 * Narrows a plan to what may be done with nobody watching. Each type of change is made to a job only once, so that
 * what a person undid or reverted stays so, and a timeout does not keep doubling.
 */
export function unattended(plan: Plan, { change }: Finding, entries: readonly Entry[], jobs: Jobs): Plan {
  const changedIds = entries
    .flatMap((entry) => (entry.change.type === change.type ? entry.steps : []))
    .map(({ id }) => id);
  const steps = plan.steps.filter((step) => step.action === "edit" && !changedIds.includes(step.id));
  const running = steps.filter(disables).find(({ id }) => {
    const job = jobs.get(id);
    return job !== undefined && isRunning(job);
  });
  const risk =
    plan.risk ??
    (running && `${running.before.name} is running.`) ??
    (steps.length === 0 ? "This change was made before, and is not made again without a person." : undefined);
  return { ...plan, steps, risk };
}
