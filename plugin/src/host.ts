/**
 * The subset of OpenClaw's plugin API that is used. Every member except `on` is missing in some version, or in some of
 * the modes in which OpenClaw loads a plugin.
 */
export interface HostApi {
  on(hook: string, handler: (event: unknown, ctx: unknown) => void, options?: { priority: number }): void;
  config?: unknown;
  pluginConfig?: unknown;
  logger?: { info?(message: string): void; warn?(message: string): void };
  runtime?: {
    version?: string;
    config?: { current?(): unknown };
    agent?: { resolveAgentDir?(config: unknown, agentId: string): string };
    modelAuth?: {
      ensureAuthProfileStore?(directory: string, options: { readOnly: true; allowKeychainPrompt: false }): unknown;
    };
    state?: { resolveStateDir?(): string };
    events?: { onAgentEvent?(listener: (event: unknown) => void): unknown };
  };
  registerService?(service: { id: string; start(ctx: unknown): void; stop(): Promise<void> }): void;
  registerGatewayMethod?(
    name: string,
    handler: (call: {
      respond(ok: boolean, result: unknown, error?: { code: string; message: string }): void;
    }) => unknown,
    options: { scope: string },
  ): void;
  registerAgentEventSubscription?(subscription: { id: string; handle(event: unknown): void }): void;
}

/** `api.config` is the config at the time that the plugin was loaded, and most changes to it do not reload the plugin. */
export function currentConfigOf(api: HostApi): unknown {
  try {
    return api.runtime?.config?.current?.() ?? api.config;
  } catch {
    // `api.runtime` throws when it is used after a reload has replaced this copy of the plugin.
    return api.config;
  }
}

export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

export function logOf(api: HostApi): Log {
  const write = (level: keyof Log, message: string): void => {
    try {
      api.logger?.[level]?.(`[tidewatch] ${message}`);
    } catch {
      // The logger of a replaced plugin may be closed, and there is nowhere else to report that.
    }
  };
  return { info: (message) => write("info", message), warn: (message) => write("warn", message) };
}
