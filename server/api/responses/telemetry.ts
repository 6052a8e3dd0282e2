import { z } from "zod";
import { SIGNALS } from "@/db/enums.ts";
import { PROTOCOLS } from "@/telemetry/destination.ts";
import { boolean, count, nullable, number, rows, text, time } from "./fields.ts";

const signal = z.enum(SIGNALS);

export const status = z.object({
  /** Whether traces include the arguments of tool calls. */
  sendsArguments: boolean,
  // `source` says where the collector is configured: in environment variables, or in one of the two forms in Settings.
  // `tempoUid` is the id of the Grafana data source that holds the traces.
  ...nullable({ source: z.enum(["environment", "otlp", "grafana_cloud"]), grafanaUrl: text, tempoUid: text }),
  signals: rows({
    signal,
    host: text,
    protocol: z.enum(PROTOCOLS),
    waiting: count,
    lagMs: number,
    /** Queued items whose whole request the collector turned down. They are kept, and can be sent again. */
    refused: count,
    /** Items that the collector dropped from requests that it otherwise accepted. */
    rejected: count,
    ...nullable({ lastSuccessAt: time, lastErrorAt: time, lastError: text }),
  }),
  /** Null unless ATIF files are written to a folder. */
  atif: z
    .object({
      directory: text,
      waiting: count,
      lagMs: number,
      ...nullable({ lastSuccessAt: time, lastErrorAt: time, lastError: text }),
    })
    .nullable(),
});

export const testResult = z.object({ ok: boolean, traceId: text, signals: rows({ signal, error: text.nullable() }) });
export const queued = z.object({ queued: count });
