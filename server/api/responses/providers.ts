import { z } from "zod";
import { CAUSES, PROVIDER_STATES } from "@/db/enums.ts";
import { count, named, nullable, number, rows, text, texts, time } from "./fields.ts";

const health = {
  state: z.enum(PROVIDER_STATES),
  ...nullable({
    since: time,
    resetsAt: time,
    /**
     * Where `resetsAt` comes from: the provider's error, a usage quota that is used up, or the gateway's cooldown (the
     * time until which it will not try the provider).
     */
    resetSource: z.enum(["error", "quota", "cooldown"]),
    lastRefusal: z.object({
      at: time,
      cause: z.enum(CAUSES),
      error: text,
      runId: text,
      ...nullable({ model: text, resetsAt: time }),
    }),
    lastSuccessAt: time,
    latency: z.object({ medianMs: count, p95Ms: count, calls: count }),
  }),
  jobIds: texts,
  fallbackJobIds: texts,
};

export const provider = named(
  "Provider",
  z.object({
    instanceId: text,
    instanceName: text,
    provider: text,
    ...health,
    models: rows({ model: text, ...health }),
    quotas: rows({
      label: text,
      usedPercent: number,
      reportedAt: time,
      ...nullable({ resetsAt: time, runsOutAt: time }),
    }),
    signIn: z.object({ status: text, expiresAt: time.nullable() }).nullable(),
  }),
);
