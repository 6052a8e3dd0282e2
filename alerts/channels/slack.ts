import { bodyWithin, escapeWithin, fieldsOf, headlineOf, linksOf, withoutMentions } from "../message.ts";
import { classifyStatus, type Service } from "./service.ts";

/* https://api.slack.com/messaging/webhooks */
const LIMITS = { header: 150, section: 3000, field: 2000 };
const MESSAGE_GAP_MS = 1000;
const GONE_ERRORS =
  /^(invalid_token|no_service|no_active_hooks|no_team|team_disabled|channel_is_archived|channel_not_found|user_not_found)/;
const BLOCKED_ERRORS = /^(action_prohibited|posting_to_general_channel_denied)/;

function escapeEntities(text: string): string {
  return withoutMentions(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** Slack does not parse markup in `plain_text` objects, so blocks always carry agents' text in this form. */
function plainTextObject(text: string, length: number): object {
  return { type: "plain_text", text: escapeWithin(text, length, escapeEntities), emoji: false };
}

export const slack: Service = {
  tracksOpenAlerts: false,
  request(message, { url }) {
    const [headline, fields] = [headlineOf(message), fieldsOf(message)];
    const body = bodyWithin(message, LIMITS.section, escapeEntities);
    const links = linksOf(message).map(([label, link]) => `<${link}|${label}>`);
    const blocks = [
      { type: "header", text: plainTextObject(headline, LIMITS.header) },
      body && { type: "section", text: { type: "plain_text", text: body, emoji: false } },
      fields.length > 0 && {
        type: "section",
        fields: fields.map(([label, value]) => plainTextObject(`${label}: ${value}`, LIMITS.field)),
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
  plainRequest: (text, _message, { url }) => ({
    url,
    body: JSON.stringify({
      text: escapeWithin(text, LIMITS.section, escapeEntities),
      mrkdwn: false,
      unfurl_links: false,
    }),
  }),
  classifyResponse(response, now) {
    const result = classifyStatus(response, now);
    if (result.outcome === "sent") return { outcome: "sent", pauseMs: MESSAGE_GAP_MS };
    if (BLOCKED_ERRORS.test(response.text)) return { outcome: "blocked" };
    return GONE_ERRORS.test(response.text) ? { outcome: "broken" } : result;
  },
};
