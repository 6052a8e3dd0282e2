import { bodyOf, escapeWithin, factsOf, headlineOf, linksOf, type Message, withoutMentions } from "../message.ts";
import { jsonOf, judgeStatus, type Service, secondsAsMs } from "./service.ts";

/* https://discord.com/developers/docs/resources/webhook. With these caps an embed stays under its 6,000 characters. */
const LIMITS = { title: 256, description: 2800, field: 350 };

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

export const discord: Service = {
  keepsState: false,
  request(message, { url, threadId }) {
    const target = new URL(url);
    // Without this, Discord answers before it knows whether it saved the message.
    target.searchParams.set("wait", "true");
    if (threadId) target.searchParams.set("thread_id", threadId);
    const body = bodyOf(message);
    const links = linksOf(message).map(([label, link]) => `[${label}](${link})`);
    const embed = {
      title: escapeWithin(headlineOf(message), LIMITS.title, escapeMarkup),
      url: message.url,
      color: colourOf(message),
      description: [body && escapeWithin(body, LIMITS.description, escapeMarkup), links.join(" · ")]
        .filter(Boolean)
        .join("\n\n"),
      fields: factsOf(message).map(([name, value]) => ({
        name,
        value: escapeWithin(value, LIMITS.field, escapeMarkup),
        inline: value.length < 45,
      })),
      timestamp: new Date(message.at).toISOString(),
    };
    return { url: target.href, body: JSON.stringify({ embeds: [embed], allowed_mentions: { parse: [] } }) };
  },
  judge(answer, now) {
    const verdict = judgeStatus(answer, now);
    const { retry_after: retryAfter, code } = jsonOf<{ retry_after: number; code: number }>(answer);
    // A forum channel, which needs a thread; or a thread that does not exist.
    if (code === 220_001 || code === 10_003) return { outcome: "broken" };
    const isSpent = answer.headers["x-ratelimit-remaining"] === "0";
    return {
      ...verdict,
      pauseMs:
        secondsAsMs(retryAfter) ??
        verdict.pauseMs ??
        (isSpent ? secondsAsMs(answer.headers["x-ratelimit-reset-after"]) : undefined),
    };
  },
};
