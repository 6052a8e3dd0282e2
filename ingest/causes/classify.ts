import type { Cause } from "@/db/enums.ts";
import { DECISIVE_CODES, GENERAL_CODES, HTTP_STATUSES } from "./codes.ts";
import { GATEWAY_PHRASES } from "./gateway-phrases.ts";
import { KEYWORDS } from "./keywords.ts";
import { PROVIDER_PHRASES } from "./provider-phrases.ts";
import { firstMatch } from "./rules.ts";
import { causeOfToolNotice } from "./tool-notices.ts";
import { wordsOf } from "./words.ts";

const MAX_LENGTH = 4000;
const FALLBACK_CHAIN_PREFIX = /all (?:\w+ ){0,2}models failed \(\d+\): ?/i;
const MODEL_PREFIX = /^[\w.-]+\/[\w./:@-]+: /;
/** Text that is put in front of an error on its way up, and that says nothing about the cause. */
const WRAPPERS = /^(?:(?:Failover)?Error: |(?:⚠\uFE0F? )?Agent failed before reply: |cron isolated run failed: )+/i;
/**
 * The gateway appends a tag such as "(timeout)", its own guess at the cause, to each attempt in a chain of fallback
 * models. It labels many errors as timeouts that are not.
 */
const TAG_CAUSES: Readonly<Record<string, Cause>> = {
  rate_limit: "rate_limit",
  auth: "auth",
  auth_permanent: "auth",
  session_expired: "auth",
  billing: "quota",
  timeout: "timeout",
  overloaded: "overloaded",
  server_error: "overloaded",
  model_not_found: "model_unavailable",
  format: "other",
  unknown: "other",
};
const GATEWAY_TAG = new RegExp(String.raw` ?\((${Object.keys(TAG_CAUSES).join("|")})\)\.?$`);

/**
 * Returns the cause of an error message. For a chain of fallback models, the first attempt with a recognised cause
 * decides, because the first model is the one that the job asked for.
 */
export function classifyError(error: string): Cause {
  const text = error.slice(0, MAX_LENGTH).replace(/\s+/g, " ").trim().replace(WRAPPERS, "");
  const attempts = text.split(FALLBACK_CHAIN_PREFIX)[1]?.split(" | ") ?? [text];
  return causeOfToolNotice(text) ?? attempts.map(classifyAttempt).find((cause) => cause !== "other") ?? "other";
}

/**
 * Reads the parts of an error from the most to the least reliable. Words come before most codes, which can mislead: a
 * 403 can mean an exhausted budget, a 429 a quota that lasts days, and a 500 a plan that does not include the model.
 */
function classifyAttempt(attempt: string): Cause {
  const tag = TAG_CAUSES[GATEWAY_TAG.exec(attempt)?.[1] ?? ""] ?? "other";
  const text = attempt.replace(GATEWAY_TAG, "").replace(MODEL_PREFIX, "").replace(WRAPPERS, "");
  // A cooldown, in which OpenClaw stops using a provider for a while, is the result of an earlier failure, and the tag
  // gives the cause of that failure.
  if (tag !== "other" && /in cooldown/i.test(text)) return tag;
  const words = wordsOf(text);
  return (
    firstMatch(DECISIVE_CODES, text) ??
    firstMatch(GATEWAY_PHRASES, words) ??
    firstMatch(PROVIDER_PHRASES, words) ??
    firstMatch(KEYWORDS, words) ??
    firstMatch(GENERAL_CODES, text) ??
    firstMatch(HTTP_STATUSES, text) ??
    tag
  );
}
