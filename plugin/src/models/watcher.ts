import type { ModelCatalogue } from "@/contract/events.ts";
import { type Fields, fieldsOf, listOf, textOf } from "@/contract/fields.ts";
import type { OpenClawFeatures } from "@/contract/openclaw-versions.ts";
import { callGateway } from "../gateway-rpc.ts";
import type { Reporter } from "../reporter.ts";
import { catalogueOf } from "./catalogue.ts";

interface Context extends Reporter {
  readonly features: OpenClawFeatures;
  gatewayConfig(): Fields;
}

/** Providers add and retire models without any change to the config. */
const MAX_AGE_MS = 60 * 60_000;
/** The gateway cannot list its models until it has finished starting. The wait doubles after each failure. */
const FIRST_RETRY_MS = 10_000;
/** A repair can change many jobs in a row, and one list is fresh enough for all of them. */
const FRESH_MS = 30_000;

/** Reads the gateway's model catalogue, and reports it when it changes. */
export class CatalogueWatcher {
  readonly #context: Context;
  /** `configured` is what the config said when the models were asked for. `models` is undefined after a failure. */
  #listing: { at: number; configured: string; models: Promise<string[] | undefined> } | undefined;
  #failures = 0;
  #lastSent: string | undefined;

  constructor(context: Context) {
    this.#context = context;
  }

  /** If `isComplete` is false, the catalogue has only the models that the config defines, and is not reported. */
  async read(maxAgeMs = FRESH_MS): Promise<{ catalogue: ModelCatalogue; isComplete: boolean }> {
    const config = this.#context.gatewayConfig();
    const { hasModelPolicy } = this.#context.features;
    const configured = JSON.stringify(catalogueOf(config, [], hasModelPolicy));
    const hasOnlyDefinedModels = fieldsOf(config.models).mode === "replace";
    const ageLimitMs = Math.min(maxAgeMs, this.#failures === 0 ? Infinity : FIRST_RETRY_MS * 2 ** (this.#failures - 1));
    if (this.#listing?.configured !== configured || Date.now() - this.#listing.at >= ageLimitMs)
      this.#listing = { at: Date.now(), configured, models: this.#listModels(config) };
    const listing = this.#listing;
    const listed = await listing.models;
    const catalogue = catalogueOf(config, listed ?? [], hasModelPolicy);
    const isComplete = catalogue.models.length > 0 && (listed !== undefined || hasOnlyDefinedModels);
    if (isComplete && listing === this.#listing) this.#report(catalogue);
    return { catalogue, isComplete };
  }

  async reportChanges(): Promise<void> {
    await this.read(MAX_AGE_MS);
  }

  /** Makes the next read report the catalogue again, after the server or the ingest key has changed. */
  reset(): void {
    this.#lastSent = undefined;
  }

  #report(catalogue: ModelCatalogue): void {
    const json = JSON.stringify(catalogue);
    if (json === this.#lastSent) return;
    this.#lastSent = json;
    this.#context.emit({ eventType: "model_catalogue", ...catalogue });
  }

  async #listModels(config: Fields): Promise<string[] | undefined> {
    const { hasCronAndModelHooks, hasModelPolicy } = this.#context.features;
    if (!hasCronAndModelHooks) return undefined;
    // A gateway that has several agents and no default one answers only for a named agent.
    const { agents } = catalogueOf(config, [], hasModelPolicy);
    const agentId = hasModelPolicy && agents.length > 1 ? agents.find(({ isDefault }) => isDefault)?.id : undefined;
    try {
      const { models } = await callGateway("models.list", { view: "all", agentId });
      this.#failures = 0;
      return listOf(models)
        .map(fieldsOf)
        .flatMap(({ provider, id }) => (textOf(provider) && textOf(id) ? `${provider}/${id}` : []));
    } catch {
      this.#failures++;
      return undefined;
    }
  }
}
