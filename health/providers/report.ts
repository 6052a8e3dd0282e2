import type { Queryable } from "@/db/client.ts";
import type { Accounts } from "./accounts.ts";
import { type Latency, latencyOf, loadTimedCalls } from "./latency.ts";
import { loadAccountsOf, loadGateways, loadProvidersOf } from "./load.ts";
import { isSameModel } from "./names.ts";
import type { ModelHealth, ProviderHealth } from "./types.ts";

export type ModelReport = ModelHealth & { latency: Latency | null };
export type ProviderReport = Omit<ProviderHealth, "models"> & {
  instanceName: string;
  latency: Latency | null;
  models: ModelReport[];
};

export interface GatewayProviders {
  instanceId: string;
  instanceName: string;
  providers: ProviderReport[];
  chatChannels: Accounts["channels"];
  /** True if the gateway has a plugin, and that has sent none of the reports that `reportAccounts` turns on. */
  lacksAccountReports: boolean;
}

/** Adds what only the page and the API need to each gateway's providers. */
export async function reportProviders(
  db: Queryable,
  instanceIds: readonly string[] | undefined,
  now: number,
): Promise<GatewayProviders[]> {
  const reports: GatewayProviders[] = [];
  for (const gateway of await loadGateways(db, instanceIds, now)) {
    const { id: instanceId, name: instanceName, heartbeat, offsetMs } = gateway;
    const [accounts, calls] = await Promise.all([
      loadAccountsOf(db, gateway),
      loadTimedCalls(db, instanceId, now - offsetMs),
    ]);
    const providers = (await loadProvidersOf(db, gateway, accounts, now)).map((provider) => {
      const own = calls.filter((call) => call.provider === provider.provider);
      const models = provider.models.map((model) => ({
        ...model,
        latency: latencyOf(own.filter((call) => isSameModel(call.model, model.model))),
      }));
      return { ...provider, instanceName, latency: latencyOf(own), models };
    });
    const lacksAccountReports = heartbeat !== null && accounts.reportedAt === null;
    reports.push({ instanceId, instanceName, providers, chatChannels: accounts.channels, lacksAccountReports });
  }
  return reports;
}
