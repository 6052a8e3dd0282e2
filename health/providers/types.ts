import type { AccountReport } from "@/contract/events.ts";
import type { Cause, ProviderState } from "@/db/enums.ts";

/* Every time in this folder uses the gateway's clock, as the times of runs do. */

/** `provider` is in lower case. `model` is null if the run failed before it named one. */
export interface ModelName {
  provider: string;
  model: string | null;
}

/** A request that a provider did not serve. */
export interface Refusal {
  at: number;
  cause: Cause;
  error: string;
  runId: string;
  model: string | null;
  /** The time that the error's own text gives for trying again. */
  resetsAt: number | null;
}

/** What one run showed about one model. It is a success unless it has a `refusal`. */
export interface Observation extends ModelName {
  at: number;
  runId: string;
  jobId: string | null;
  /** `isModelOnly` is true if the refusal says nothing about the provider's other models. */
  refusal?: Refusal & { isModelOnly: boolean };
}

/** An enabled job, with the model that it asks for and those that it falls back to. */
export interface Dependant {
  jobId: string;
  model: ModelName | undefined;
  fallbacks: ModelName[];
}

export interface Health {
  state: ProviderState;
  /** When the state began, as far back as the runs that were read. Null while it is `unknown`. */
  since: number | null;
  /** When the limit behind the latest refusal ends. It may be in the past, and is null once a request has succeeded. */
  resetsAt: number | null;
  /** Where `resetsAt` came from: the error's text, a reported quota, or the gateway's own pause of a credential. */
  resetSource: "error" | "quota" | "cooldown" | null;
  lastRefusal: Refusal | null;
  lastSuccessAt: number | null;
  /** The enabled jobs that depend on it. `fallbackJobIds` are those among them that use it only as a fallback. */
  jobIds: string[];
  fallbackJobIds: string[];
}

export interface ModelHealth extends Health {
  /** The model's name without its provider. */
  model: string;
}

/** One usage limit of a provider that resets periodically, such as a weekly one. */
export interface QuotaWindow {
  label: string;
  usedPercent: number;
  resetsAt: number | null;
  /** When it will be used up at the recent rate. Null if that is not before it resets, or the rate is unknown. */
  runsOutAt: number | null;
  reportedAt: number;
}

/** The state of the gateway's credentials for a provider. */
export type SignIn = NonNullable<AccountReport["signIns"]>[number];
export type ChatChannel = NonNullable<AccountReport["channels"]>[number];

export interface ProviderHealth extends Health {
  instanceId: string;
  provider: string;
  models: ModelHealth[];
  /** Empty, and null, unless the plugin has `reportAccounts` on. */
  quotas: QuotaWindow[];
  signIn: (Pick<SignIn, "status"> & { expiresAt: number | null }) | null;
}
