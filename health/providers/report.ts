import type { Queryable } from "@/db/client.ts";
import type { Gateway } from "../monitored.ts";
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

/** This lets one gateway be judged while another is read, and leaves most connections free for other requests. */
const GATEWAYS_AT_ONCE = 4;

/** Adds what only the page and the API need to each gateway's providers. */
export async function reportProviders(
  db: Queryable,
  instanceIds: readonly string[] | undefined,
  now: number,
): Promise<GatewayProviders[]> {
  const gateways = await loadGateways(db, instanceIds, now);
  const reports: GatewayProviders[] = [];
  for (let first = 0; first < gateways.length; first += GATEWAYS_AT_ONCE) {
    const some = gateways.slice(first, first + GATEWAYS_AT_ONCE);
    reports.push(...(await Promise.all(some.map((gateway) => reportGateway(db, gateway, now)))));
  }
  return reports;
}

async function reportGateway(db: Queryable, gateway: Gateway, now: number): Promise<GatewayProviders> {
  const { id: instanceId, name: instanceName, heartbeat, offsetMs } = gateway;
  const accounts = await loadAccountsOf(db, gateway);
  const calls = await loadTimedCalls(db, instanceId, now - offsetMs);
  const providers = (await loadProvidersOf(db, gateway, accounts, now)).map((provider) => {
    const own = calls.filter((call) => call.provider === provider.provider);
    const models = provider.models.map((model) => ({
      ...model,
      latency: latencyOf(own.filter((call) => isSameModel(call.model, model.model))),
    }));
    return { ...provider, instanceName, latency: latencyOf(own), models };
  });
  const lacksAccountReports = heartbeat !== null && accounts.reportedAt === null;
  return { instanceId, instanceName, providers, chatChannels: accounts.channels, lacksAccountReports };
}
