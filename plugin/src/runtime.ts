import { randomBytes } from "node:crypto";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { EventBody, EventType } from "@/contract/events.ts";
import { type Fields, fieldsOf, messageOf, nameOf, textOf } from "@/contract/fields.ts";
import { featuresOf, type OpenClawFeatures } from "@/contract/openclaw-versions.ts";
import { KeyedDigest, serialise } from "@/contract/redaction/digest.ts";
import { Redactor, SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import type { PluginConfig } from "./config.ts";
import { Controller } from "./control/controller.ts";
import { CronStoreFiles } from "./cron/store-files.ts";
import { CronWatcher } from "./cron/watcher.ts";
import { Outbox, type Problem } from "./delivery/outbox.ts";
import { conversationAccessIn, processMetrics, schedulerLimitsIn } from "./heartbeat.ts";
import { currentConfigOf, type HostApi, type Log, logOf } from "./host.ts";
import { HostUsage } from "./host-usage.ts";
import { CatalogueWatcher } from "./models/watcher.ts";
import { AccountWatcher } from "./providers/watcher.ts";
import type { Reporter, ToolEventFields, ToolEventType } from "./reporter.ts";
import { runInRootContext } from "./root-context.ts";
import { gatewayStateDirectory, loadDigestKey } from "./state-directory.ts";
import { Compactions } from "./turns/compactions.ts";
import { Turns } from "./turns/turns.ts";

const HEARTBEAT_MS = 15_000;
const FILE_POLL_MS = 2000;
/** OpenClaw allows a stopping plugin five seconds. */
const WAIT_TIMEOUT_MS = 2000;
const MAX_OPEN_RUNS = 1000;

/**
 * The plugin's state. There is one per process, shared by every copy of the module that OpenClaw loads. It is unrelated
 * to the runtime that runs a turn.
 */
export class Runtime implements Reporter {
  config: PluginConfig;
  redactor = new Redactor();
  log: Log;
  lastInternalError: Problem | undefined;
  readonly features: OpenClawFeatures;
  readonly cron = new CronWatcher(this);
  readonly turns = new Turns(this, this.cron.firings);
  readonly compactions = new Compactions(this, this.turns);
  readonly catalogue = new CatalogueWatcher(this);
  readonly control: Controller;
  readonly hookCounts: Record<string, number> = {};
  /**
   * The unsubscribe functions of process-wide listeners, kept so that each plugin load does not add another listener.
   */
  readonly subscriptions = new Map<"agent events" | "diagnostics", unknown>();

  readonly #openclawVersion: string | undefined;
  readonly #keyedDigest: KeyedDigest;
  readonly #outbox: Outbox;
  readonly #usage: HostUsage;
  readonly #files: CronStoreFiles;
  readonly #accounts = new AccountWatcher(this);
  readonly #loggedErrors = new Set<string>();
  #api: HostApi;
  #conversationAccess: string | undefined;
  #schedulerLimits: ReturnType<typeof schedulerLimitsIn> | undefined;
  #bootId = newBootId();
  #seq = 0;
  #gatewayState: "starting" | "up" | "stopped" = "starting";
  #timers: NodeJS.Timeout[] = [];
  #cronReads: Promise<void> = Promise.resolve();
  #isCronReadWaiting = false;

  constructor(api: HostApi, config: PluginConfig) {
    this.config = config;
    this.#api = api;
    this.log = logOf(api);
    this.#openclawVersion = nameOf(api.runtime?.version);
    this.features = featuresOf(this.#openclawVersion);
    const stateDirectory = gatewayStateDirectory(api);
    const directory = join(stateDirectory, "tidewatch");
    this.#keyedDigest = new KeyedDigest(loadDigestKey(directory) ?? config.key);
    this.#outbox = new Outbox(join(directory, "spool"), this);
    this.#usage = new HostUsage(stateDirectory);
    this.control = new Controller(this, join(directory, "saved-copies.json"));
    const store = textOf(fieldsOf(fieldsOf(api.config).cron).store)?.replace(/^~(?=\/)/, homedir());
    const jobsPath = store === undefined ? join(stateDirectory, "cron", "jobs.json") : resolve(store);
    this.#files = new CronStoreFiles(jobsPath, join(directory, "run-log-cursor"));
    process.once("exit", () => this.#outbox.writeBeforeExit());
  }

  get isGatewayUp(): boolean {
    return this.#gatewayState === "up";
  }

  get outbox(): Outbox {
    return this.#outbox;
  }

  configure(api: HostApi, config: PluginConfig): void {
    const isNewTarget = config.key !== this.config.key || config.ingestUrl !== this.config.ingestUrl;
    this.config = config;
    this.#api = api;
    this.log = logOf(api);
    this.redactor = new Redactor(config.redactPatterns, [config.key]);
    this.#conversationAccess = conversationAccessIn(api.config, this.features) ?? this.#conversationAccess;
    this.#schedulerLimits = schedulerLimitsIn(api.config, this.features);
    if (config.controlUrl === undefined) this.control.stop();
    if (!isNewTarget) return;
    this.cron.jobs.reset();
    this.catalogue.reset();
    void this.#outbox.send();
  }

  /** The gateway's whole config, which includes its secrets. */
  gatewayConfig(): Fields {
    return fieldsOf(currentConfigOf(this.#api));
  }

  /** Returns the credentials for providers that OpenClaw stores for an agent, with their usage records. */
  signInStore(agentId: string): unknown {
    const { agent, modelAuth } = this.#api.runtime ?? {};
    const directory = agent?.resolveAgentDir?.(this.gatewayConfig(), agentId);
    return directory && modelAuth?.ensureAuthProfileStore?.(directory, { readOnly: true, allowKeychainPrompt: false });
  }

  digest(value: unknown): string {
    return this.#keyedDigest.of(serialise(value));
  }

  digestOfSerialised(serialised: string): string {
    return this.#keyedDigest.of(serialised);
  }

  emit(event: EventBody, idAndTime?: { id: string; ts: number }): void {
    const { eventType, ...body } = event;
    const fields = JSON.stringify(body).slice(1, -1);
    this.#outbox.add(`{${this.#envelopeOf(eventType, idAndTime)}${fields && ","}${fields}}`);
    this.#accounts.onEvent(event);
  }

  emitToolEvent<Type extends ToolEventType>(
    eventType: Type,
    body: ToolEventFields<Type>,
    argsJson: string | undefined,
  ): void {
    const args = argsJson === undefined ? "" : `,"args":${argsJson}`;
    this.#outbox.add(`{${this.#envelopeOf(eventType)},${JSON.stringify(body).slice(1, -1)}${args}}`);
  }

  /**
   * Returns the JSON of the fields that every event has, without braces. `eventType` comes first, because a full spool
   * chooses the lines to drop by how they begin. An event type and a boot id have no character that needs escaping.
   */
  #envelopeOf(eventType: EventType, idAndTime?: { id: string; ts: number }): string {
    const seq = ++this.#seq;
    const idAndTimeJson = idAndTime
      ? JSON.stringify({ id: idAndTime.id, ts: idAndTime.ts }).slice(1, -1)
      : `"id":"${this.#bootId}.${seq}","ts":${Date.now()}`;
    return `"eventType":"${eventType}",${idAndTimeJson},"bootId":"${this.#bootId}","seq":${seq}`;
  }

  /** Logs an internal error once per operation. The error is never passed on to the gateway. */
  logErrorOnce(operation: string, error: unknown): void {
    const message = `Could not handle ${operation}: ${this.redactor.text(messageOf(error), SIZE_CAPS.name)}`;
    this.lastInternalError = { at: Date.now(), message };
    if (this.#loggedErrors.has(operation)) return;
    this.#loggedErrors.add(operation);
    this.log.warn(message);
  }

  /**
   * Called when OpenClaw starts the plugin's background service and on `gateway_start`, in either order, and again
   * after a plugin reload.
   */
  start(ctx: Fields): void {
    this.cron.captureScheduler(ctx);
    if (this.#gatewayState !== "up") {
      if (this.#gatewayState === "stopped") this.#restartInProcess();
      this.#gatewayState = "up";
      this.emit({ eventType: "gateway_start", openclawVersion: this.#openclawVersion });
    }
    runInRootContext(() => this.#startBackgroundWork());
  }

  #startBackgroundWork(): void {
    this.#stopTimers();
    this.#timers = [
      setInterval(() => void this.#sendHeartbeat(), HEARTBEAT_MS).unref(),
      setInterval(() => void this.#reportCatalogue(), HEARTBEAT_MS).unref(),
      setInterval(() => void this.#accounts.poll(), HEARTBEAT_MS).unref(),
      setInterval(() => this.cron.hasScheduler || void this.readCron(), FILE_POLL_MS).unref(),
    ];
    this.control.start();
    void this.#sendHeartbeat();
    void this.#reportCatalogue();
  }

  #reportCatalogue(): Promise<void> {
    return this.catalogue.reportChanges().catch((error: unknown) => this.logErrorOnce("the model catalogue", error));
  }

  onGatewayStop(event: Fields): void {
    // A change to the plugin's config stops and starts the plugin, while the gateway and its runs carry on.
    if (event.reason === "plugin replacement") return;
    this.#gatewayState = "stopped";
    this.control.stop();
    this.emit({ eventType: "gateway_stop", reason: this.redactor.optionalText(event.reason, SIZE_CAPS.name) });
    void this.#outbox.write();
  }

  async stop(): Promise<void> {
    this.control.stop();
    this.#stopTimers();
    await waitWithTimeout(this.readCron().then(() => this.#outbox.send()));
  }

  /** Reads run one at a time. Calls made while a read is queued share that read. */
  readCron(): Promise<void> {
    if (this.#isCronReadWaiting) return this.#cronReads;
    this.#isCronReadWaiting = true;
    this.#cronReads = this.#cronReads.then(() => {
      this.#isCronReadWaiting = false;
      return waitWithTimeout(this.#readCronNow().catch((error: unknown) => this.logErrorOnce("the job list", error)));
    });
    return this.#cronReads;
  }

  async #readCronNow(): Promise<void> {
    if (this.cron.hasScheduler) return this.cron.readScheduler();
    await this.cron.readFiles(this.#files);
    await this.#outbox.write();
    await this.#files.saveCursor();
  }

  /** Reads the scheduler first, because the server takes a heartbeat to mean that all earlier events were sent. */
  async #sendHeartbeat(): Promise<void> {
    try {
      void this.#usage.readDisk();
      await this.readCron();
      const spool = await this.#outbox.depth();
      this.turns.evictOld(Date.now());
      this.emit({
        ...processMetrics(),
        ...this.#usage.heartbeatFields(),
        ...this.#schedulerLimits,
        openclawVersion: this.#openclawVersion,
        openRuns: [...this.cron.firings.all(), ...this.turns.openRuns()].slice(0, MAX_OPEN_RUNS),
        spool,
        hooks: this.hookCounts,
        conversationAccess: this.#conversationAccess ?? (this.hookCounts.llm_input ? "granted" : undefined),
        cronSource: this.cron.hasScheduler || this.features.marksFinalLifecycleEvent ? "hooks" : "files",
        diagnostics: this.subscriptions.has("diagnostics"),
        ...this.control.heartbeatFields(),
      });
    } catch (error) {
      this.logErrorOnce("the heartbeat", error);
    }
  }

  /** Older gateways restart within the same process. Runs that were open at the restart will never finish. */
  #restartInProcess(): void {
    this.#bootId = newBootId();
    this.turns.abandon();
    this.cron.firings.clear();
  }

  #stopTimers(): void {
    for (const timer of this.#timers) clearInterval(timer);
  }
}

function newBootId(): string {
  return randomBytes(8).toString("base64url");
}

async function waitWithTimeout(work: Promise<void>): Promise<void> {
  await Promise.race([work, sleep(WAIT_TIMEOUT_MS, undefined, { ref: false })]);
}
