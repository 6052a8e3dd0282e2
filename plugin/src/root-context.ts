import { AsyncResource } from "node:async_hooks";

/**
 * The root async context. OpenClaw creates this before it loads any plugin, and starts its own background work from it.
 */
const ROOT_CONTEXT = Symbol.for("openclaw.detachedAsyncContext");

/**
 * Starts work that outlives the hook that calls this. A timer inherits its creator's async context. During a plugin
 * reload, that context holds an inventory (OpenClaw's set of loaded plugins) that OpenClaw retires, or invalidates,
 * afterwards. A script job that is started from that context fails with "Plugin inventory has retired". Gateways that
 * have no root context do not retire inventories.
 */
export function runInRootContext(work: () => void): void {
  const root: unknown = Reflect.get(globalThis, ROOT_CONTEXT);
  if (root instanceof AsyncResource) root.runInAsyncScope(work);
  else work();
}
