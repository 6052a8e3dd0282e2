import { messageOf } from "@/contract/fields.ts";
import { readConfig } from "./config.ts";
import { registerHooks } from "./hooks.ts";
import { type HostApi, logOf } from "./host.ts";
import { Runtime } from "./runtime.ts";
import { registerStatusMethod, statusAfter, statusOf } from "./status.ts";
import { PLUGIN_VERSION } from "./version.ts";

/** OpenClaw loads a fresh copy of this module several times in one process. Only `globalThis` is common to them. */
const RUNTIME = Symbol.for(`tidewatch.runtime.${PLUGIN_VERSION}`);
const shared = globalThis as { [RUNTIME]?: Runtime };

export default {
  id: "tidewatch",
  name: "Tidewatch",
  register(api: HostApi): void {
    try {
      const config = readConfig(api.pluginConfig);
      shared[RUNTIME] ??= new Runtime(api, config);
      const runtime = shared[RUNTIME];
      // After a reload, OpenClaw can still load a copy with the settings from before it. So once the gateway is up, only
      // a copy that the gateway starts may change them.
      const configure = (): void => runtime.configure(api, config);
      if (!runtime.isGatewayUp) configure();
      registerHooks(api, runtime, configure);
      registerStatusMethod(api, () => statusOf(runtime));
    } catch (error) {
      logOf(api).warn(`Not reporting: ${messageOf(error)}.`);
      const status = statusAfter(error, Date.now());
      registerStatusMethod(api, () => status);
    }
  },
};
