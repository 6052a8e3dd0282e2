import { z } from "zod";
import type { Queryable } from "@/db/client.ts";
import { SIGNALS } from "@/db/enums.ts";
import { lock } from "@/db/locks.ts";
import { RequestError } from "@/db/request-error.ts";
import { pendingExports } from "@/db/schema/telemetry.ts";
import { readSetting, writeSetting } from "@/db/settings.ts";
import { targetSchema } from "@/outbound/targets.ts";
import {
  DEFAULT_TIMEOUT_MS,
  type ExportEnvironment,
  headersSchema,
  PROTOCOLS,
  signalUrl,
  type Target,
} from "./destination.ts";

/** A collector can only be replaced as a whole, so that stored credentials cannot be redirected to another URL. */
const collectorSchema = z.discriminatedUnion("type", [
  z.strictObject({
    type: z.literal("otlp"),
    endpoint: targetSchema,
    protocol: z.enum(PROTOCOLS).default("http/protobuf"),
    headers: headersSchema.prefault(""),
  }),
  z.strictObject({
    type: z.literal("grafana_cloud"),
    endpoint: targetSchema,
    /** Grafana Cloud's user name for OTLP. It is not the id of a Tidewatch instance. */
    instanceId: z
      .string()
      .trim()
      .regex(/^\d{1,20}$/, "Must be the number on the stack's OpenTelemetry card"),
    token: z
      .string()
      .trim()
      .regex(/^[!-~]{1,2000}$/, "Must be an access policy token, with no spaces"),
  }),
]);

export const telemetryChangeSchema = z
  .strictObject({
    collector: collectorSchema.nullable(),
    /** Whether exported traces include the arguments of tool calls. */
    sendsArguments: z.boolean(),
    grafanaUrl: targetSchema
      .refine((url) => !/^\w+:\/\/[^/]*@|[?#]/.test(url), "Must have no password and no query")
      .nullable(),
    /** The id of Grafana's Tempo data source, for links to traces. */
    tempoUid: z
      .string()
      .trim()
      .regex(/^[\w-]{1,40}$/, "Must be a data source's UID")
      .nullable(),
  })
  .partial();

export type TelemetrySettings = Required<z.output<typeof telemetryChangeSchema>>;
export type Collector = z.output<typeof collectorSchema>;

/** The export configuration that is fixed when the server starts. */
export interface ExportContext {
  environment: ExportEnvironment;
  /** The dashboard's URL, used for links in exported data. */
  baseUrl: string;
  version: string;
}

/** The effective export configuration, combined from the environment and the stored settings. */
export type ExportPlan = ExportEnvironment & Omit<ExportContext, "environment"> & { sendsArguments: boolean };

const DEFAULTS: TelemetrySettings = { collector: null, sendsArguments: false, grafanaUrl: null, tempoUid: null };

export async function readTelemetrySettings(db: Queryable): Promise<TelemetrySettings> {
  return { ...DEFAULTS, ...((await readSetting(db, "telemetry")) as Partial<TelemetrySettings> | undefined) };
}

export async function changeTelemetrySettings(
  db: Queryable,
  environment: ExportEnvironment,
  change: Partial<TelemetrySettings>,
): Promise<void> {
  if (change.collector !== undefined && hasCollector(environment))
    throw new RequestError("conflict", "The OTEL_* variables name the collector. Change it there.");
  await db.transaction(async (tx) => {
    await lock(tx, "counting");
    await writeSetting(tx, "telemetry", { ...(await readTelemetrySettings(tx)), ...change });
    if (change.collector === null) await tx.delete(pendingExports);
  });
}

export function hasCollector({ targets }: ExportEnvironment): boolean {
  return Object.keys(targets).length > 0;
}

export async function readExportPlan(db: Queryable, { environment, ...context }: ExportContext): Promise<ExportPlan> {
  const { collector, sendsArguments } = await readTelemetrySettings(db);
  const plan = { ...environment, ...context, sendsArguments };
  if (collector === null || hasCollector(environment)) return plan;
  const targets = SIGNALS.filter((signal) => !environment.disabledSignals.includes(signal)).map(
    (signal): [string, Target] => [
      signal,
      { url: signalUrl(collector.endpoint, signal), timeoutMs: DEFAULT_TIMEOUT_MS, ...transportOf(collector) },
    ],
  );
  return { ...plan, targets: Object.fromEntries(targets) };
}

function transportOf(collector: Collector): Pick<Target, "protocol" | "headers" | "gzip"> {
  if (collector.type === "otlp") return { protocol: collector.protocol, headers: collector.headers, gzip: false };
  const authorization = `Basic ${btoa(`${collector.instanceId}:${collector.token}`)}`;
  return { protocol: "http/protobuf", headers: { authorization }, gzip: true };
}
