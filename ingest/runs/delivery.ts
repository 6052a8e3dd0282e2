import type { Delivery } from "@/db/vocabulary.ts";
import type { Facts } from "./facts.ts";
import type { Verdict } from "./verdict.ts";

const NOTHING_TO_SAY = /^$|\b(NO_REPLY|HEARTBEAT_OK|ANNOUNCE_SKIP)\b/;

/** The gateway's claim, read with the job's settings: "not delivered" is mostly no fault. */
export function deliveryOf({ finish, deliveryMode, jobId, trigger }: Facts, verdict: Verdict): Delivery {
  if (trigger === "external") return "not_requested";
  if (finish === undefined) return jobId === undefined || deliveryMode === "none" ? "not_requested" : "unknown";
  if (finish.deliveryStatus === "delivered") return "delivered";
  if (verdict.cause === "delivery") return "failed";
  if (deliveryMode === "none") return "not_requested";
  // 2026.3 copies the error of a failed run into the delivery's.
  if (finish.deliveryError !== undefined && finish.deliveryError !== finish.error) return "failed";
  if (finish.deliveryStatus === "not-requested") return "not_requested";
  if (finish.deliveryStatus !== "not-delivered" || verdict.status !== "ok") return "unknown";
  if (finish.completionStatus === "failed") return "failed";
  if (finish.completionStatus === "succeeded" || NOTHING_TO_SAY.test(finish.summary ?? "")) return "suppressed";
  return deliveryMode === undefined ? "unknown" : "failed";
}
