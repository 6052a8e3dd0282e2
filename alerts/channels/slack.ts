import { bodyOf, escapeWithin, factsOf, headlineOf, linksOf, withoutMentions } from "../message.ts";
import { judgeStatus, type Service } from "./service.ts";

/* https://api.slack.com/messaging/webhooks */
const LIMITS = { header: 150, section: 3000, field: 2000 };
const MESSAGE_GAP_MS = 1000;
const DEAD_HOOK =
  /^(invalid_token|no_service|no_active_hooks|no_team|team_disabled|channel_is_archived|channel_not_found)/;

function escapeEntities(text: string): string {
  return withoutMentions(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Slack reads no markup in plain text, and agents' words go nowhere else. */
function plain(text: string, length: number): object {
  return { type: "plain_text", text: escapeWithin(text, length, escapeEntities), emoji: false };
}

export const slack: Service = {
  keepsState: false,
  request(message, { url }) {
    const [headline, body, facts] = [headlineOf(message), bodyOf(message), factsOf(message)];
    const links = linksOf(message).map(([label, link]) => `<${link}|${label}>`);
    const blocks = [
      { type: "header", text: plain(headline, LIMITS.header) },
      body && { type: "section", text: plain(body, LIMITS.section) },
      facts.length > 0 && {
        type: "section",
        fields: facts.map(([label, value]) => plain(`${label}: ${value}`, LIMITS.field)),
      },
      { type: "context", elements: [{ type: "mrkdwn", text: links.join(" · "), verbatim: true }] },
    ].filter(Boolean);
    return {
      url,
      body: JSON.stringify({
        text: escapeWithin(headline, LIMITS.section, escapeEntities),
        mrkdwn: false,
        unfurl_links: false,
        blocks,
      }),
    };
  },
  judge(answer, now) {
    const verdict = judgeStatus(answer, now);
    if (verdict.outcome === "sent") return { outcome: "sent", pauseMs: MESSAGE_GAP_MS };
    return DEAD_HOOK.test(answer.text) ? { outcome: "broken" } : verdict;
  },
};
