import type { Destination } from "@/db/schema/alerts.ts";
import type { HttpRequest } from "@/outbound/http.ts";
import { bodyWithin, fieldsOf, headlineOf, isEnding, linksOf, type Message, oneLine, truncate } from "../message.ts";
import { classifyStatus, parseJsonBody, type Service } from "./service.ts";

/*
 * https://docs.ntfy.sh/publish/
 * ntfy turns a message of 4,096 bytes or more into an attachment, and allows 1 KB in a title.
 */
const MAX_MESSAGE_BYTES = 4000;
const LIMITS = { title: 200, field: 300, incidentBody: 1500 };
/** An invalid topic and a reserved one. */
const GONE_CODES = [40_009, 40_010];
/** Unknown credentials, and credentials that may not write to the topic. */
const BLOCKED_CODES = [40_101, 40_301];
const DAILY_QUOTA_CODE = 42_908;
/** A 429 does not say how long to wait. By default, ntfy allows one more request every 5 seconds. */
const THROTTLED_MS = 10_000;
const DAILY_QUOTA_MS = 10 * 60_000;

export function topicUrlError(url: string): string | undefined {
  return /\/[\w-]{1,64}\/?$/.test(new URL(url).pathname)
    ? undefined
    : "Must end with the topic, as in https://ntfy.sh/my-topic. A topic has up to 64 letters, digits, - and _";
}

/**
 * Encodes text that is not printable ASCII as RFC 2047 describes. ntfy decodes that form in headers, so text that only
 * looks encoded must be encoded as well.
 */
function headerValue(text: string): string {
  return /[^ -~]|=\?/.test(text) ? `=?UTF-8?B?${Buffer.from(text).toString("base64")}?=` : text;
}

/** Priority 3 is ntfy's default, and 2 makes no sound. A tag that names an emoji is shown before the title. */
function urgencyOf(message: Message): [priority: number, tag?: string] {
  const { kind, incident, outage } = message;
  if (isEnding(message)) return [2, "white_check_mark"];
  if (incident?.severity === "critical") return [5, "rotating_light"];
  if (incident ?? outage) return [4, "warning"];
  return [kind === "digest" ? 2 : 3];
}

function publish({ url }: Destination, message: Message, body: string, headers: Record<string, string>): HttpRequest {
  const target = new URL(url);
  target.pathname = target.pathname.replace(/\/$/, "");
  const token = /^(tk_\w+):$|^:(tk_\w+)$/.exec(`${target.username}:${target.password}`);
  const [priority, tag] = urgencyOf(message);
  return {
    url: target.href,
    body,
    headers: {
      "content-type": "text/plain; charset=utf-8",
      "x-priority": String(priority),
      ...(tag && { "x-tags": tag }),
      ...(token && { authorization: `Bearer ${token[1] ?? token[2]}` }),
      ...headers,
    },
  };
}

/** Shortens the body and the fields together until they fit, so that the links are always whole. */
function textOf(message: Message): string {
  const links = linksOf(message).map((link) => link.join(": "));
  for (let share = 1; ; share *= 0.9) {
    const body = bodyWithin(message, Math.ceil(share * (message.incident ? LIMITS.incidentBody : MAX_MESSAGE_BYTES)));
    const fields = fieldsOf(message).map(
      ([label, value]) => `${label}: ${truncate(value, Math.ceil(share * LIMITS.field))}`,
    );
    const text = [body, fields.join("\n"), links.join("\n")].filter(Boolean).join("\n\n");
    if (Buffer.byteLength(text) <= MAX_MESSAGE_BYTES || share < 0.1) return text;
  }
}

export const ntfy: Service = {
  tracksOpenAlerts: false,
  request: (message, destination) =>
    publish(destination, message, textOf(message), {
      "x-title": headerValue(truncate(oneLine(headlineOf(message)), LIMITS.title)),
      "x-click": headerValue(message.url),
    }),
  plainRequest: (text, message, destination) => publish(destination, message, text, {}),
  classifyResponse(response, now) {
    const result = classifyStatus(response, now);
    const { code = 0 } = parseJsonBody<{ code: number }>(response);
    if (GONE_CODES.includes(code)) return { outcome: "broken" };
    if (BLOCKED_CODES.includes(code)) return { outcome: "blocked" };
    if (response.status !== 429) return result;
    return { ...result, pauseMs: result.pauseMs ?? (code === DAILY_QUOTA_CODE ? DAILY_QUOTA_MS : THROTTLED_MS) };
  },
};
