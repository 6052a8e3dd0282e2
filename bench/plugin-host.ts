import { resolve } from "node:path";
import { pathToFileURL } from "node:url";

type Handler = (event: object, ctx: object) => void;

export interface PluginHost {
  /** Calls every handler of a hook. `agent_event` is the stream of lifecycle events. */
  fire(hook: string, event: object, ctx?: object): void;
  stop(): Promise<void>;
}

/** Loads the built plugin of a checkout in the same way as OpenClaw 2026.9. This can be called only once per process. */
export async function loadPlugin(
  stateDirectory: string,
  url: string,
  key: string,
  checkout = ".",
): Promise<PluginHost> {
  const handlers: Record<string, Handler[]> = {};
  const on = (hook: string, handler: Handler): void => {
    handlers[hook] = [...(handlers[hook] ?? []), handler];
  };
  let stop = async (): Promise<void> => undefined;
  const plugin = await import(pathToFileURL(resolve(checkout, "build", "plugin", "package", "index.js")).href);
  plugin.default.register({
    config: {},
    pluginConfig: { url, key },
    logger: { info: () => undefined, warn: console.error },
    runtime: { version: "2026.9.6", state: { resolveStateDir: () => stateDirectory } },
    on,
    registerService: (service: { stop(): Promise<void> }) => {
      stop = service.stop;
    },
    registerAgentEventSubscription: ({ handle }: { handle: Handler }) => on("agent_event", handle),
  });
  const fire: PluginHost["fire"] = (hook, event, ctx = {}) => {
    for (const handler of handlers[hook] ?? []) handler(event, ctx);
  };
  fire("gateway_start", {}, { getCron: () => ({ list: async () => [] }) });
  return { fire, stop: () => stop() };
}
