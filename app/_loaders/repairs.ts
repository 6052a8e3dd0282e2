import type { JobRepairSettings } from "@/components/repairs/job-repairs.tsx";
import type { KindPermission, Permissions } from "@/components/repairs/permission-table.tsx";
import { whyModelIsUnusable } from "@/contract/model-catalogue.ts";
import { missingPermission } from "@/control/repairs/permission.ts";
import type { Database } from "@/db/client.ts";
import { REPAIR_KINDS, type RepairKind } from "@/db/enums.ts";
import { readCatalogue } from "@/db/queries/catalogue.ts";
import { type Instance, listInstances } from "@/db/queries/instances.ts";
import { listModelsInUse } from "@/db/queries/jobs.ts";
import { modeOf, type RepairSettings, readRepairSettings } from "@/db/repair-settings.ts";
import { type JobRules, listJobRules } from "@/health/settings.ts";

const forEachKind = <Value>(valueFor: (kind: RepairKind) => Value): Record<RepairKind, Value> =>
  Object.fromEntries(REPAIR_KINDS.map((kind) => [kind, valueFor(kind)])) as Record<RepairKind, Value>;

/** Only an instance with a plugin can be repaired, and only a plugin sends heartbeats. */
const hasPlugin = ({ heartbeat }: Instance): boolean => heartbeat !== null;

/**
 * Returns, for each kind of repair, its mode (whether it is off, suggested or automatic) and the gateways that do not
 * allow it.
 */
export async function readPermissions(
  db: Database,
  instances: Instance[],
  settings: RepairSettings,
): Promise<Permissions> {
  const gateways = instances.filter(hasPlugin);
  const jobRules = Object.values(await listJobRules(db));
  const permissionFor = (kind: RepairKind): KindPermission => ({
    mode: settings.modes[kind],
    otherModeJobCount: jobRules.filter((rules) => modeOf(kind, settings, rules) !== settings.modes[kind]).length,
    refusals: gateways.flatMap(({ id, name, heartbeat }) => {
      const missing = missingPermission(kind, heartbeat);
      return missing
        ? { instanceId: id, instanceName: name, reason: missing.reason, command: missing.command ?? null }
        : [];
    }),
  });
  return { gatewayCount: gateways.length, byKind: forEachKind(permissionFor) };
}

export async function readJobRepairSettings(db: Database, overrides: JobRules): Promise<JobRepairSettings> {
  const fleet = await readRepairSettings(db);
  return { fleet, overrides, modes: forEachKind((kind) => modeOf(kind, fleet, overrides)) };
}

/**
 * Returns the models that some gateway allows. If a gateway has not reported its catalogue (the list of its configured
 * models), the models that it has used are listed instead.
 */
export async function listUsableModels(db: Database, now: number): Promise<string[]> {
  const lists = await Promise.all(
    (await listInstances(db, now)).filter(hasPlugin).map(async ({ id }) => {
      const catalogue = await readCatalogue(db, id);
      if (catalogue === null) return listModelsInUse(db, id);
      const agentIds = [undefined, ...catalogue.agents.filter(({ allowlist }) => allowlist).map((agent) => agent.id)];
      return catalogue.models.filter((model) =>
        agentIds.some((agentId) => whyModelIsUnusable(catalogue, model, agentId) === undefined),
      );
    }),
  );
  return [...new Set(lists.flat())].sort();
}
