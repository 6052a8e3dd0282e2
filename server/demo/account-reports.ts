import { DAY, HOUR } from "@/health/words.ts";
import type { DemoGateway } from "./plan.ts";
import type { TimedEvent } from "./simulate-turn.ts";

/**
 * Simulates the report of provider quotas, sign-ins and chat channels that the plugin sends when its `reportAccounts`
 * setting is on. Each quota fills evenly, and resets well before it is used up.
 */
export function accountReportOf({ version, hasChats }: DemoGateway, ts: number): TimedEvent[] {
  if (!version.startsWith("2026.9") || !hasChats) return [];
  const quota = (label: string, lengthMs: number, from: number, to: number) => ({
    provider: "anthropic",
    label,
    usedPercent: Math.round(from + ((to - from) * (ts % lengthMs)) / lengthMs),
    resetsAt: ts - (ts % lengthMs) + lengthMs,
  });
  return [
    {
      eventType: "account_report",
      ts,
      quotas: [quota("5h", 5 * HOUR, 8, 55), quota("Week", 7 * DAY, 30, 78)],
      signIns: [{ provider: "anthropic", status: "ok" }],
      channels: ["slack", "telegram"].map((channel) => ({
        channel,
        account: "default",
        isDefault: true,
        isConnected: true,
      })),
    },
  ];
}
