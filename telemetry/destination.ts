import { z } from "zod";
import { SIGNALS, type Signal } from "@/db/enums.ts";
import { targetSchema } from "@/outbound/targets.ts";
import { type CertificateFiles, certificateFileSchema, keyFileSchema } from "./certificates.ts";

/*
 * Parses the export destination from environment variables or settings. Error messages never include a value, because
 * values may be secrets.
 */

export const PROTOCOLS = ["http/protobuf", "http/json"] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export interface Target {
  url: string;
  protocol: Protocol;
  headers: Record<string, string>;
  gzip: boolean;
  /** Zero means no limit. */
  timeoutMs: number;
  certificates?: CertificateFiles;
}

export interface ExportEnvironment {
  /**
   * This is empty when the environment variables configure no collector. The stored settings may then configure one.
   */
  targets: Partial<Record<Signal, Target>>;
  /** Signals that are turned off, whether the collector is configured in the environment or in the settings. */
  disabledSignals: Signal[];
  resource: Record<string, string>;
  metricIntervalMs: number;
  /** The folder that each settled run's ATIF file is written to. */
  atifDirectory?: string;
}

export const DEFAULT_TIMEOUT_MS = 10_000;
const DEFAULT_INTERVAL_MS = 60_000;
const MIN_INTERVAL_MS = 1000;
/** A timer fires at once if it is set for longer than this. */
const MAX_TIMER_MS = 2 ** 31 - 1;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const RESERVED_HEADERS = /^(content-(type|length|encoding)|transfer-encoding)$/;

/** Parses percent-encoded `key=value,key=value` pairs. A line break also works as a separator. */
const pairs = z.string().transform((text, context) => {
  const entries: [string, string][] = [];
  for (const entry of text.split(/[,\n]/).filter((piece) => piece.trim() !== "")) {
    const at = entry.indexOf("=");
    const [key, value] = [entry.slice(0, at), entry.slice(at + 1)].map((piece) => decoded(piece.trim()));
    if (at > 0 && key && value !== undefined) entries.push([key, value]);
    else context.addIssue({ code: "custom", message: "Must look like name=value,name=value, with % written as %25" });
  }
  return entries;
});

export const headersSchema = pairs
  .refine(
    (entries) => entries.every(([name, value]) => HEADER_NAME.test(name) && /^[ -~]*$/.test(value)),
    "Must hold only header names, and values in printable ASCII",
  )
  .transform((entries) =>
    Object.fromEntries(
      entries
        .map(([name, value]) => [name.toLowerCase(), value] as const)
        .filter(([name]) => !RESERVED_HEADERS.test(name)),
    ),
  );

const milliseconds = z
  .string()
  .regex(/^\d+$/, "Must be a whole number of milliseconds")
  .transform((text) => Math.min(Number(text), MAX_TIMER_MS));

const oneOf = <const Value extends string>(values: readonly Value[]): z.ZodType<Value> =>
  z
    .string()
    .toLowerCase()
    .pipe(z.enum(values, `Must be ${values.join(" or ")}`));

export function signalUrl(endpoint: string, signal: Signal): string {
  const url = new URL(endpoint);
  url.pathname = `${url.pathname.replace(/\/+$/, "")}/v1/${signal}`;
  return url.href;
}

/** Reads the OTEL_* variables. As the specification requires, an invalid one causes a warning and counts as unset. */
export function readExportEnvironment(
  env: Readonly<Record<string, string | undefined>>,
  warn?: (line: string) => void,
): ExportEnvironment {
  const warnings = new Set<string>();
  const read = <T>(name: string, schema: z.ZodType<T>): T | undefined => {
    const text = env[name]?.trim();
    const result = text ? schema.safeParse(text) : undefined;
    if (result?.error) warnings.add(`${name} is ignored. ${result.error.issues[0]?.message}.`);
    return result?.data;
  };
  const environment: ExportEnvironment = {
    targets: {},
    disabledSignals: [],
    resource: {},
    metricIntervalMs: DEFAULT_INTERVAL_MS,
  };
  if (read("OTEL_SDK_DISABLED", oneOf(["true", "false"])) === "true") return environment;

  for (const signal of SIGNALS) {
    const signalPrefix = `OTEL_EXPORTER_OTLP_${signal.toUpperCase()}`;
    const option = <T>(name: string, schema: z.ZodType<T>): T | undefined =>
      read(`${signalPrefix}_${name}`, schema) ?? read(`OTEL_EXPORTER_OTLP_${name}`, schema);
    const exportersName = `OTEL_${signal.toUpperCase()}_EXPORTER`;
    const exporters = env[exportersName]?.trim().toLowerCase() || "otlp";
    if (!/\botlp\b/.test(exporters)) {
      if (exporters !== "none") warnings.add(`${exportersName} does not include otlp, so no ${signal} are exported.`);
      environment.disabledSignals.push(signal);
      continue;
    }
    const shared = targetSchema.transform((endpoint) => signalUrl(endpoint, signal));
    const url = read(`${signalPrefix}_ENDPOINT`, targetSchema) ?? read("OTEL_EXPORTER_OTLP_ENDPOINT", shared);
    if (url === undefined) continue;
    const ca = option("CERTIFICATE", certificateFileSchema);
    const [cert, key] = [option("CLIENT_CERTIFICATE", certificateFileSchema), option("CLIENT_KEY", keyFileSchema)];
    const client = cert && key ? { cert, key } : undefined;
    if ((cert || key) && !client)
      warnings.add("The OTLP client certificate is ignored. It needs both CLIENT_CERTIFICATE and CLIENT_KEY.");
    environment.targets[signal] = {
      url,
      protocol: option("PROTOCOL", oneOf(PROTOCOLS)) ?? "http/protobuf",
      headers: {
        ...read("OTEL_EXPORTER_OTLP_HEADERS", headersSchema),
        ...read(`${signalPrefix}_HEADERS`, headersSchema),
      },
      gzip: option("COMPRESSION", oneOf(["gzip", "none"])) === "gzip",
      timeoutMs: option("TIMEOUT", milliseconds) ?? DEFAULT_TIMEOUT_MS,
      ...((ca || client) && { certificates: { ca, ...client } }),
    };
  }
  const serviceName = read("OTEL_SERVICE_NAME", z.string());
  environment.resource = Object.fromEntries(read("OTEL_RESOURCE_ATTRIBUTES", pairs) ?? []);
  if (serviceName !== undefined) environment.resource["service.name"] = serviceName;
  const intervalMs = read("OTEL_METRIC_EXPORT_INTERVAL", milliseconds) ?? DEFAULT_INTERVAL_MS;
  environment.metricIntervalMs = Math.max(intervalMs, MIN_INTERVAL_MS);
  read("OTEL_EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE", oneOf(["cumulative"]));
  // Without an endpoint, the variables may be meant for another program.
  if (Object.keys(env).some((name) => /^OTEL_EXPORTER_OTLP_(\w+_)?ENDPOINT$/.test(name) && env[name]?.trim()))
    for (const warning of warnings) warn?.(warning);
  return environment;
}

function decoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text);
  } catch {
    return undefined;
  }
}
