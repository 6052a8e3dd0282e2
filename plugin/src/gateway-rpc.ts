import { type Fields, fieldsOf } from "@/contract/fields.ts";

const TIMEOUT_MS = 15_000;
const IMPORT_CLIENT = Symbol.for("tidewatch.importGatewayClient");

const importClient = () => import("openclaw/plugin-sdk/gateway-runtime");
const shared = globalThis as { [IMPORT_CLIENT]?: typeof importClient };

/**
 * OpenClaw loads several copies of the plugin's module. Call this in the copy that the gateway starts, so that
 * OpenClaw's client is imported from there. The shared `Runtime` object runs the first copy's code, and OpenClaw
 * resolves no imports from that copy once a reload has replaced it.
 */
export function importFromThisCopy(): void {
  shared[IMPORT_CLIENT] = importClient;
}

/**
 * Calls a method of this process's own gateway, as the operator's CLI would. OpenClaw refuses its in-process request
 * function to third-party plugins. A result can hold credentials, so callers must copy only the fields that they need.
 */
export async function callGateway(method: string, params: Fields): Promise<Fields> {
  const { callGatewayFromCli } = await (shared[IMPORT_CLIENT] ?? importClient)();
  return fieldsOf(
    await callGatewayFromCli(method, { json: true, timeout: String(TIMEOUT_MS) }, params, { progress: false }),
  );
}
