import { z } from "zod";

/*
 * The fields that Tidewatch reads from an event; docs/reference/events.md is the reference. Unknown fields are accepted and
 * stored unchanged, so that newer plugins work with this server.
 */

const name = z.string().min(1).max(500);
const text = z.string();
const count = z.number().int().min(0).max(1e12);
const smallCount = z.number().int().min(0).max(1e9);
/** Up to 23 days, which fits a 32-bit column. */
const milliseconds = z.number().min(0).max(2e9).transform(Math.round);
/** Up to the end of the year 9999. */
const epochMs = z.number().int().min(0).max(253_402_300_799_999);

const usage = z.object({
  input: count.optional(),
  output: count.optional(),
  cacheRead: count.optional(),
  cacheWrite: count.optional(),
  costUsd: z.number().min(0).max(1e6).optional(),
});

/** Says which run an event belongs to: by `runId`, else by `jobId` with `runAtMs`, else by `sessionId`. */
const runReference = {
  runId: name.optional(),
  jobId: name.optional(),
  runAtMs: epochMs.optional(),
  sessionId: name.optional(),
};

const turnIdentity = {
  ...runReference,
  sessionKey: name.optional(),
  agentId: name.optional(),
  /** What started the turn, such as `user`, `cron` or `heartbeat`. */
  trigger: name.optional(),
};

/** The fields that every event may have, whatever its type. */
export const envelopeSchema = z.object({
  eventType: z.string().min(1).max(100),
  id: name.optional(),
  bootId: name.optional(),
  /** The event's sequence number within its boot. */
  seq: count.optional(),
  /** Marks imported history, which does not change the instance's current state and sends no alerts. */
  imported: z.boolean().optional(),
  ...turnIdentity,
});

const model = { provider: name.optional(), model: name.optional() };

const toolCall = {
  toolCallId: name.optional(),
  toolName: name,
  args: z.unknown().optional(),
  /** A hash of the arguments before redaction, used to detect repeated calls. */
  argsDigest: name.optional(),
};

const firing = {
  jobId: name,
  /** When the scheduler started the job. With `jobId`, it identifies the firing. */
  runAtMs: epochMs,
  payloadKind: name.optional(),
  /** The session that the job runs in, such as `main` or `isolated`. */
  sessionTarget: name.optional(),
  deliveryMode: name.optional(),
};

const jobDefinition = z.looseObject({
  name: text.optional(),
  enabled: z.boolean().optional(),
  agentId: name.optional(),
  sessionTarget: name.optional(),
  schedule: z.looseObject({ kind: name.optional() }).optional(),
  payload: z.looseObject({ kind: name.optional(), timeoutSeconds: z.number().min(0).max(1e8).optional() }).optional(),
  delivery: z.looseObject({ mode: name.optional() }).optional(),
});

const jobState = z.object({
  nextRunAtMs: epochMs.optional(),
  runningAtMs: epochMs.optional(),
  lastRunAtMs: epochMs.optional(),
  lastRunStatus: name.optional(),
  lastDurationMs: milliseconds.optional(),
  lastError: text.optional(),
  lastDeliveryStatus: name.optional(),
  lastDeliveryError: text.optional(),
  consecutiveErrors: smallCount.optional(),
  autoDisabled: z.boolean().optional(),
});

const heartbeat = z.object({
  pluginVersion: name.optional(),
  openclawVersion: name.optional(),
  timeZone: name.optional(),
  uptimeMs: count.optional(),
  memory: z.object({ rssBytes: count, heapUsedBytes: count, heapLimitBytes: count }).optional(),
  /** The space that the gateway can still use on the disk that holds its state folder. It can exceed a `count`. */
  diskFreeBytes: z.number().min(0).optional(),
  /** The gateway's CPU time over the last five minutes. 100 is one core. */
  cpuPercent: z.number().min(0).optional(),
  openRuns: z.array(z.object(runReference)).max(1000).optional(),
  spool: z.object({ events: count, bytes: count }).optional(),
  /** The number of times that each hook has fired. */
  hooks: z.record(z.string(), count).optional(),
  /** `granted`, `missing` or `not_needed`; absent when the plugin cannot tell. */
  conversationAccess: name.optional(),
  /** How the plugin learns about jobs: from the scheduler's `hooks`, or by reading its `files`. */
  cronSource: name.optional(),
  diagnostics: z.boolean().optional(),
  /** The number of jobs that the scheduler runs at once. A job that becomes due beyond this limit has to wait. */
  runSlots: smallCount.optional(),
  cronEnabled: z.boolean().optional(),
  /** The number of TCP sockets that the gateway's process has open. */
  connections: smallCount.optional(),
  /** The powers that `allowControl` grants and that work on this gateway. Absent unless `allowControl` is on. */
  control: z.array(name).max(100).optional(),
  /** The powers that `allowControl` grants, whether or not they work. Absent before plugin 0.3. */
  controlAllowed: z.array(name).max(100).optional(),
  /** True if the plugin's config has a `fallbackDelivery`. The target itself is not sent. */
  hasFallbackDelivery: z.boolean().optional(),
});

const modelNames = z.array(name).max(5000);

const modelCatalogue = z.object({
  /** Every model that the gateway knows, as `provider/model`, whether or not it is allowed. */
  models: modelNames,
  aliases: z.array(z.object({ alias: name, model: name })).max(1000),
  /** Models, aliases and patterns such as `provider/*`. An empty list allows every model. */
  allowlist: modelNames,
  /** An agent's own `allowlist` replaces the gateway's. */
  agents: z
    .array(
      z.object({
        id: name,
        isDefault: z.boolean(),
        model: name.optional(),
        fallbacks: modelNames,
        allowlist: modelNames.optional(),
      }),
    )
    .max(1000),
});

/**
 * The state of the gateway's accounts with providers and chat services. A sign-in is a credential for a provider, such
 * as an API key or an OAuth login. A section is absent if it was not read. All but `cooldowns` need the plugin's
 * `reportAccounts` setting.
 */
const accountReport = z.object({
  /** The sign-ins that the gateway will not use until a time. With `model`, that holds for one model only. */
  cooldowns: z
    .array(z.object({ provider: name, model: name.optional(), until: epochMs }))
    .max(200)
    .optional(),
  quotas: z
    .array(
      z.object({ provider: name, label: name, usedPercent: z.number().min(0).max(100), resetsAt: epochMs.optional() }),
    )
    .max(200)
    .optional(),
  /** `status` is OpenClaw's: `ok`, `static`, `expiring`, `expired` or `missing`. An OAuth sign-in is renewable. */
  signIns: z
    .array(
      z.object({ provider: name, status: name, expiresAt: epochMs.optional(), isRenewable: z.boolean().optional() }),
    )
    .max(200)
    .optional(),
  /** The gateway's chat accounts. `account` is the id that its config gives one, and `isDefault` marks a channel's main one. */
  channels: z
    .array(z.object({ channel: name, account: name, isDefault: z.boolean(), isConnected: z.boolean() }))
    .max(200)
    .optional(),
});

export const eventSchemas = {
  before_agent_start: z.object({ ...turnIdentity, ...model }),
  agent_end: z.object({
    ...turnIdentity,
    ...model,
    status: z.enum(["completed", "ok", "failed", "error", "timeout", "interrupted"]).optional(),
    success: z.boolean().optional(),
    /** Used to calculate the start time of a run whose start was not reported. */
    durationMs: milliseconds.optional(),
    error: text.optional(),
    summary: text.optional(),
    usage: usage.optional(),
  }),
  policy_block: z.object({ ...runReference, ...toolCall, toolName: name.optional(), reason: text.optional() }),
  tool_call: z.object({
    ...runReference,
    ...toolCall,
    action: z.enum(["allow", "block", "redact"]).optional(),
    /** The hash of the arguments that the model asked for, if a policy rewrote them. */
    requestedDigest: name.optional(),
    reason: text.optional(),
    error: text.optional(),
    exitCode: z.number().int().optional(),
    durationMs: milliseconds.optional(),
    result: z.unknown().optional(),
    /** True if the call ran a Lobster workflow that stopped at an approval step. */
    needsApproval: z.boolean().optional(),
  }),
  tool_start: z.object({ ...runReference, ...toolCall, toolCallId: name }),

  /** `jobName` is the name to show for a job whose definition no longer exists. */
  turn_start: z.object({ ...turnIdentity, jobName: name.optional() }),
  turn_update: z.object({ ...turnIdentity, prompt: text.optional() }),
  turn_end: z.object({
    ...turnIdentity,
    status: z.enum(["ok", "failed", "timeout", "aborted"]),
    error: text.optional(),
    /** False when the gateway may still retry. */
    final: z.boolean(),
    /** Preserves the run's counts when a full spool dropped the tool call events. */
    totals: z.object({ tools: smallCount, toolErrors: smallCount, blocks: smallCount }).optional(),
    /** False if the turn's runtime does not report its tool calls to the plugin. Absent for the built-in runtime. */
    toolsShown: z.boolean().optional(),
  }),
  attempt_end: z.object({ ...runReference, ...model, usage: usage.optional(), reply: text.optional() }),
  retry: z.object({ ...runReference, attempt: smallCount, waitedMs: milliseconds, error: text.optional() }),
  model_start: z.object({ ...runReference, ...model, modelCallId: name }),
  model_call: z.object({ ...runReference, ...model, modelCallId: name, durationMs: milliseconds.optional() }),
  model_result: z.object({ ...runReference, modelCallId: name, usage: usage.optional(), error: text.optional() }),
  model_fallback: z.object({ ...runReference, from: name, to: name, error: text.optional() }),
  subagent_spawned: z.object({ ...runReference, childRunId: name, label: text.optional() }),
  compaction: z.object({
    ...turnIdentity,
    phase: z.enum(["started", "finished"]),
    startedAtMs: epochMs,
    messageCount: count.optional(),
    tokenCount: count.optional(),
  }),

  cron_started: z.object({ ...firing, agentId: name.optional() }),
  cron_finished: z.object({
    ...firing,
    ...model,
    agentId: name.optional(),
    sessionId: name.optional(),
    sessionKey: name.optional(),
    /** The name to show for a job whose definition no longer exists. */
    jobName: name.optional(),
    status: name,
    durationMs: milliseconds.optional(),
    error: text.optional(),
    summary: text.optional(),
    completionStatus: name.optional(),
    deliveryStatus: name.optional(),
    deliveryError: text.optional(),
    usage: usage.optional(),
    /** The scheduler reported before the job's turn began, so this status is not final. */
    turnFollows: z.boolean().optional(),
    /** Someone asked for this run, so it belongs to no scheduled time. */
    manual: z.boolean().optional(),
  }),
  job_changed: z.object({
    jobId: name,
    definition: jobDefinition,
    /** A keyed hash of the definition before redaction. */
    digest: name,
    payloadDigest: name.optional(),
    /** True if the definition came from a hook, which omits some fields. */
    partial: z.boolean().optional(),
  }),
  job_state: z.object({ jobId: name, state: jobState }),
  job_removed: z.object({ jobId: name }),
  job_list: z.object({ jobIds: z.array(name) }),

  gateway_start: z.object({ openclawVersion: name.optional() }),
  gateway_stop: z.object({ reason: text.optional() }),
  heartbeat,
  /** The event's `id` is `action:` plus the action's id. Its `ts` is when the plugin started the action. */
  action_result: z.object({ error: text.optional(), reason: name.optional() }),
  model_catalogue: modelCatalogue,
  account_report: accountReport,
  /**
   * `lostUpTo` is the time of the latest dropped event. It is absent if only detail events (tool calls, model calls and
   * heartbeats) were dropped.
   */
  spool_dropped: z.object({ count: smallCount, lostUpTo: epochMs.optional() }),
};

export type EventType = keyof typeof eventSchemas;

export type EventOf<T extends EventType> = { eventType: T } & z.output<(typeof eventSchemas)[T]>;
export type EventBody = { [T in EventType]: EventOf<T> }[EventType];
export type Envelope = z.output<typeof envelopeSchema>;

export type Usage = z.output<typeof usage>;
export type RunReference = Pick<Envelope, keyof typeof runReference>;
export type TurnIdentity = Pick<Envelope, keyof typeof turnIdentity>;
export type JobDefinition = z.output<typeof jobDefinition>;
export type Heartbeat = z.output<typeof heartbeat>;
export type ModelCatalogue = z.output<typeof modelCatalogue>;
export type AccountReport = z.output<typeof accountReport>;
export type JobState = z.output<typeof jobState>;
