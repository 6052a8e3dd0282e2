import type { EventBody } from "@/contract/events.ts";
import type { Fields } from "@/contract/fields.ts";
import { callGateway } from "../gateway-rpc.ts";
import type { Reporter } from "../reporter.ts";
import { runInRootContext } from "../root-context.ts";
import { channelsIn, cooldownsIn, quotasIn, signInsIn } from "./fields.ts";

interface Host extends Reporter {
  /** Returns an agent's sign-in profiles, which include their credentials. Undefined before OpenClaw 2026.9. */
  signInStore(agentId: string): unknown;
  logErrorOnce(operation: string, error: unknown): void;
}

/** OpenClaw asks each provider for its quota over the network, so this is not done often. */
const POLL_MS = 5 * 60_000;
/** A gateway that has just started may not answer yet. */
const FIRST_RETRY_MS = 10_000;
/** OpenClaw records a cooldown a moment after it reports the failure. */
const COOLDOWN_DELAY_MS = 100;

/**
 * Reports the gateway's cooldowns (periods in which it will not use a credential) after a failure and, with
 * `reportAccounts`, its quotas, sign-ins (credentials for providers) and chat channels.
 */
export class AccountWatcher {
  readonly #host: Host;
  readonly #agentIds = new Set<string>();
  #cooldownTimer: NodeJS.Timeout | undefined;
  #reportedCooldowns = "[]";
  #nextPollAt = 0;
  #failedPolls = 0;

  constructor(host: Host) {
    this.#host = host;
  }

  /** Sees each event that the plugin sends. It runs inside hooks, so it only starts a timer. */
  onEvent(event: EventBody): void {
    if ("agentId" in event && event.agentId !== undefined) this.#agentIds.add(event.agentId);
    const hasFailed =
      event.eventType === "model_fallback" ||
      (event.eventType === "turn_end" && event.status === "failed") ||
      (event.eventType === "cron_finished" && event.status === "error");
    if (!hasFailed || this.#cooldownTimer !== undefined) return;
    runInRootContext(() => {
      this.#cooldownTimer = setTimeout(() => this.#reportCooldowns(), COOLDOWN_DELAY_MS).unref();
    });
  }

  #reportCooldowns(): void {
    this.#cooldownTimer = undefined;
    try {
      const stores = [...this.#agentIds].map((agentId) => this.#host.signInStore(agentId));
      const cooldowns = cooldownsIn(stores, Date.now());
      if (JSON.stringify(cooldowns) === this.#reportedCooldowns) return;
      this.#reportedCooldowns = JSON.stringify(cooldowns);
      this.#host.emit({ eventType: "account_report", cooldowns });
    } catch (error) {
      this.#host.logErrorOnce("the providers' cooldowns", error);
    }
  }

  /** Does nothing until the next reading is due. It never rejects, and each call to the gateway has a timeout. */
  async poll(): Promise<void> {
    const host = this.#host;
    if (!host.config.reportAccounts || Date.now() < this.#nextPollAt) return;
    this.#nextPollAt = Date.now() + POLL_MS;
    const read = <T>(method: string, params: Fields, copy: (result: Fields) => T): Promise<T | undefined> =>
      callGateway(method, params)
        .then(copy)
        .catch((error: unknown) => void host.logErrorOnce(method, error));
    const report = {
      channels: await read("channels.status", { probe: false }, (result) =>
        channelsIn(result, (id) => host.digest(id)),
      ),
      signIns: await read("models.authStatus", {}, signInsIn),
      quotas: await read("usage.status", {}, quotasIn),
    };
    if (Object.values(report).every((section) => section === undefined))
      this.#nextPollAt = Date.now() + Math.min(FIRST_RETRY_MS * 2 ** this.#failedPolls++, POLL_MS);
    else if (host.config.reportAccounts) host.emit({ eventType: "account_report", ...report });
  }
}
