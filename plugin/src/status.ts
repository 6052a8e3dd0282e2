import { messageOf } from "@/contract/fields.ts";
import { SIZE_CAPS } from "@/contract/redaction/redactor.ts";
import type { Problem } from "./delivery/outbox.ts";
import type { SpoolDepth } from "./delivery/spool.ts";
import type { HostApi } from "./host.ts";
import type { Runtime } from "./runtime.ts";
import { PLUGIN_VERSION } from "./version.ts";

/** The answer to `openclaw gateway call tidewatch.status`. docs/guides/connect-a-gateway.md describes its fields. */
export interface Status {
  pluginVersion: string;
  link: {
    state: "connected" | "failing" | "waiting" | "not_configured";
    url: string | null;
    lastSentAt: string | null;
  };
  spool: SpoolDepth | null;
  lastError: { at: string; message: string } | null;
}

export function registerStatusMethod(api: HostApi, read: () => Status | Promise<Status>): void {
  try {
    api.registerGatewayMethod?.(
      "tidewatch.status",
      async ({ respond }) => {
        try {
          respond(true, await read());
        } catch {
          respond(false, undefined, { code: "UNAVAILABLE", message: "The plugin could not read its status." });
        }
      },
      { scope: "operator.read" },
    );
  } catch {
    // Reporting runs does not depend on this method.
  }
}

export async function statusOf({ outbox, config, redactor, lastInternalError }: Runtime): Promise<Status> {
  const { isFailing, lastSentAt, lastProblem } = outbox;
  const latest = (lastInternalError?.at ?? 0) > (lastProblem?.at ?? 0) ? lastInternalError : lastProblem;
  const { origin, pathname } = new URL(config.ingestUrl);
  return {
    pluginVersion: PLUGIN_VERSION,
    link: {
      state: isFailing ? "failing" : lastSentAt === undefined ? "waiting" : "connected",
      url: origin + pathname.replace(/\/api\/v1\/ingest$/, ""),
      lastSentAt: lastSentAt === undefined ? null : new Date(lastSentAt).toISOString(),
    },
    spool: (await outbox.depth()) ?? null,
    lastError: latest ? errorOf({ ...latest, message: redactor.text(latest.message, SIZE_CAPS.error) }) : null,
  };
}

/** Returns the status of a plugin that could not start, as with a missing or invalid setting. */
export function statusAfter(error: unknown, at: number): Status {
  return {
    pluginVersion: PLUGIN_VERSION,
    link: { state: "not_configured", url: null, lastSentAt: null },
    spool: null,
    lastError: errorOf({ at, message: `Not reporting: ${messageOf(error)}.` }),
  };
}

function errorOf({ at, message }: Problem): Status["lastError"] {
  return { at: new Date(at).toISOString(), message };
}
