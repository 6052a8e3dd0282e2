import type { Queryable } from "@/db/client.ts";
import { RequestError } from "@/db/request-error.ts";
import { type AtifStatus, readAtifStatus } from "./atif-folder.ts";
import { type Backlog, readBacklogs } from "./backlog.ts";
import type { Protocol } from "./destination.ts";
import {
  type Collector,
  type ExportContext,
  type ExportPlan,
  hasCollector,
  readExportPlan,
  readTelemetrySettings,
  type TelemetrySettings,
} from "./settings.ts";

/**
 * The export status shown to users. It omits headers, tokens and all of a URL but its host, since they may be secret.
 */
export interface TelemetryStatus extends Omit<TelemetrySettings, "collector"> {
  source: Collector["type"] | "environment" | null;
  /** Only the signals that are being exported are listed. */
  signals: (Backlog & { host: string; protocol: Protocol })[];
  /** Null unless ATIF files are written to a folder. */
  atif: AtifStatus | null;
}

export async function readTelemetryStatus(
  db: Queryable,
  context: ExportContext,
  now: number,
): Promise<TelemetryStatus> {
  const [{ collector, ...settings }, { targets, atifDirectory }, backlogs] = await Promise.all([
    readTelemetrySettings(db),
    readExportPlan(db, context),
    readBacklogs(db, now),
  ]);
  return {
    ...settings,
    source: hasCollector(context.environment) ? "environment" : (collector?.type ?? null),
    signals: backlogs.flatMap((backlog) => {
      const target = targets[backlog.signal];
      return target ? { ...backlog, host: new URL(target.url).host, protocol: target.protocol } : [];
    }),
    atif: atifDirectory === undefined ? null : await readAtifStatus(db, atifDirectory, now),
  };
}

export async function requireExportPlan(db: Queryable, context: ExportContext): Promise<ExportPlan> {
  const plan = await readExportPlan(db, context);
  if (!hasCollector(plan)) throw new RequestError("conflict", "No collector is set up.");
  return plan;
}
