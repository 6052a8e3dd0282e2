/**
 * The features of an OpenClaw version that a gateway cannot be asked about. It does not list its hooks, and logs a
 * warning for each unknown one that is registered. 2026.4 and 2026.5 were not examined, so the first cutoff is
 * approximate.
 */
export interface OpenClawFeatures {
  /**
   * The `cron_changed` and `model_call_*` hooks may exist, and hooks that carry model input or output need
   * `allowConversationAccess`.
   */
  hasCronAndModelHooks: boolean;
  /** Agents can use an MCP server over HTTP. 2026.3.24 has only the stdio transport. */
  hasHttpMcpClient: boolean;
  hasBeforeAgentStartHook: boolean;
  hasCronReconciledHook: boolean;
  /**
   * A due job starts as soon as fewer jobs are running than the scheduler's limit. An older scheduler waits for all the
   * jobs that it started together.
   */
  hasRunSlots: boolean;
  /** Disabling a job also cancels its run in progress. */
  cancelsRunOnPause: boolean;
  /** `modelPolicy.allow` is the allowlist of models, and models can be listed for one agent. */
  hasModelPolicy: boolean;
  /** A turn's last lifecycle event (an end or an error) is marked as final. */
  marksFinalLifecycleEvent: boolean;
  /** A change to a plugin or its settings takes effect without a restart. */
  reloadsPlugins: boolean;
  /** Diagnostics give the tokens of a whole turn under a CLI backend. */
  hasUsageDiagnostics: boolean;
  /** An edit can remove a job's timeout. */
  clearsTimeout: boolean;
  /** A job's reply that ends with NO_REPLY is not delivered to its chat, whatever comes before that. */
  obeysTrailingNoReply: boolean;
}

/** A version that cannot be parsed is treated as the newest. */
export function isAtLeast(version: string | undefined, year: number, month: number): boolean {
  const match = /(\d{4})\.(\d+)/.exec(version ?? "");
  return match === null || Number(match[1]) * 100 + Number(match[2]) >= year * 100 + month;
}

export function featuresOf(version: string | undefined): OpenClawFeatures {
  return {
    hasCronAndModelHooks: isAtLeast(version, 2026, 4),
    hasHttpMcpClient: isAtLeast(version, 2026, 4),
    hasBeforeAgentStartHook: !isAtLeast(version, 2026, 8),
    hasCronReconciledHook: isAtLeast(version, 2026, 8),
    hasRunSlots: isAtLeast(version, 2026, 8),
    cancelsRunOnPause: isAtLeast(version, 2026, 8),
    hasModelPolicy: isAtLeast(version, 2026, 8),
    marksFinalLifecycleEvent: isAtLeast(version, 2026, 9),
    reloadsPlugins: isAtLeast(version, 2026, 9),
    hasUsageDiagnostics: isAtLeast(version, 2026, 8),
    clearsTimeout: isAtLeast(version, 2026, 9),
    obeysTrailingNoReply: isAtLeast(version, 2026, 7),
  };
}
