import type { Destination } from "@/db/schema/alerts.ts";
import type { HttpRequest } from "@/outbound/http.ts";
import { bodyWithin, escapeWithin, fieldsOf, headlineOf, linksOf, type Message, withoutMentions } from "../message.ts";
import { classifyStatus, parseJsonBody, type Service, secondsAsMs } from "./service.ts";

/*
 * https://discord.com/developers/docs/resources/webhook
 * These limits keep an embed under Discord's maximum of 6,000 characters.
 */
const LIMITS = { title: 256, description: 2800, field: 350, content: 2000 };
/** Unknown channel or thread, unknown webhook, invalid token, and a forum channel without a thread. */
const GONE_CODES = [10_003, 10_015, 50_027, 220_001];
/** Missing access, missing permissions, an archived thread and a locked thread. */
const BLOCKED_CODES = [50_001, 50_013, 50_083, 160_005];

function escapeMarkup(text: string): string {
  return withoutMentions(text)
    .replace(/[\\`*_~|[\]<]/g, "\\$&")
    .replace(/^( *)([#>+-])/gm, "$1\\$2")
    .replace(/^( *\d+)\. /gm, "$1\\. ");
}

function colourOf({ kind, incident }: Message): number {
  if (incident === undefined) return 0x8a8f98;
  return kind === "resolved" ? 0x2e9e63 : incident.severity === "critical" ? 0xd93a3f : 0xe6a23c;
}

/** Discord refuses a whole message if its embed links to a host without a dot, such as `nas` or an IPv6 address. */
function isLinkable(url: string): boolean {
  return /[^.]\.[^.]/.test(new URL(url).hostname);
}

function execute({ url, threadId }: Destination, payload: object): HttpRequest {
  const target = new URL(url);
  // Without `wait`, Discord responds before it has saved the message.
  target.searchParams.set("wait", "true");
  if (threadId) target.searchParams.set("thread_id", threadId);
  return { url: target.href, body: JSON.stringify({ ...payload, allowed_mentions: { parse: [] } }) };
}

export const discord: Service = {
  tracksOpenAlerts: false,
  request(message, destination) {
    const links = linksOf(message).map(([label, link]) =>
      isLinkable(link) ? `[${label}](${link})` : `${label}: ${link}`,
    );
    const embed = {
      title: escapeWithin(headlineOf(message), LIMITS.title, escapeMarkup),
      url: isLinkable(message.url) ? message.url : undefined,
      color: colourOf(message),
      description: [bodyWithin(message, LIMITS.description, escapeMarkup), links.join(" · ")]
        .filter(Boolean)
        .join("\n\n"),
      fields: fieldsOf(message).map(([name, value]) => ({
        name,
        value: escapeWithin(value, LIMITS.field, escapeMarkup),
        inline: value.length < 45,
      })),
      timestamp: new Date(message.at).toISOString(),
    };
    return execute(destination, { embeds: [embed] });
  },
  plainRequest: (text, _message, destination) =>
    execute(destination, { content: escapeWithin(text, LIMITS.content, escapeMarkup) }),
  classifyResponse(response, now) {
    const result = classifyStatus(response, now);
    const { retry_after: retryAfter, code = 0 } = parseJsonBody<{ retry_after: number; code: number }>(response);
    if (GONE_CODES.includes(code)) return { outcome: "broken" };
    if (BLOCKED_CODES.includes(code)) return { outcome: "blocked" };
    const isRateLimitReached = response.headers["x-ratelimit-remaining"] === "0";
    return {
      ...result,
      pauseMs:
        secondsAsMs(retryAfter) ??
        result.pauseMs ??
        (isRateLimitReached ? secondsAsMs(response.headers["x-ratelimit-reset-after"]) : undefined),
    };
  },
};
