import type { Destination } from "@/db/schema/alerts.ts";
import type { HttpRequest } from "@/outbound/http.ts";
import { bodyWithin, fieldsOf, headlineOf, linksOf, truncate, withoutMentions } from "../message.ts";
import { classifyStatus, parseJsonBody, type Service, secondsAsMs } from "./service.ts";

/*
 * https://core.telegram.org/bots/api#sendmessage
 * No parse mode is set, so Telegram does not interpret markup in the text.
 */
const MAX_TEXT = 4096;
const INCIDENT_BODY = 1500;
const MESSAGE_GAP_MS = 1000;
const GONE_ERRORS = /^Unauthorized|chat not found|thread not found|TOPIC_DELETED|deactivated|chat was deleted/i;
const BLOCKED_ERRORS =
  /^Forbidden|^Not Found|TOPIC_CLOSED|rights|CHAT_(WRITE|SEND_\w+)_FORBIDDEN|CHAT_RESTRICTED|CHAT_ADMIN_REQUIRED|CHANNEL_PRIVATE|PEER_ID_INVALID|upgraded to a supergroup/i;

function sendMessage({ url, chatId, threadId }: Destination, text: string): HttpRequest {
  const target = new URL(url);
  target.pathname = `${target.pathname.replace(/(\/sendMessage)?\/*$/i, "")}/sendMessage`;
  // A chat id in the query would compete with the one in the body, which changes when the group is migrated.
  target.searchParams.delete("chat_id");
  const payload = {
    chat_id: chatId,
    message_thread_id: threadId && Number(threadId),
    text,
    link_preview_options: { is_disabled: true },
  };
  return { url: target.href, body: JSON.stringify(payload) };
}

export const telegram: Service = {
  tracksOpenAlerts: false,
  request(message, destination) {
    const fieldLines = fieldsOf(message).map(([label, value]) => `${label}: ${truncate(value, 300)}`);
    const links = `\n\n${linksOf(message)
      .map(([label, link]) => `${label}: ${link}`)
      .join("\n")}`;
    const headline = withoutMentions(truncate(headlineOf(message), 300));
    const fields = withoutMentions(fieldLines.join("\n"));
    const room = Math.max(MAX_TEXT - `${headline}\n\n\n\n${fields}${links}`.length, INCIDENT_BODY);
    const body = bodyWithin(message, message.incident ? INCIDENT_BODY : room, withoutMentions);
    const text = truncate([headline, body, fields].filter(Boolean).join("\n\n"), MAX_TEXT - links.length) + links;
    return sendMessage(destination, text);
  },
  plainRequest: (text, _message, destination) => sendMessage(destination, withoutMentions(text)),
  classifyResponse(response, now) {
    const result = classifyStatus(response, now);
    const { parameters, description = "" } = parseJsonBody<{
      parameters: { retry_after?: number; migrate_to_chat_id?: number };
      description: string;
    }>(response);
    if (result.outcome === "sent") return { outcome: "sent", pauseMs: MESSAGE_GAP_MS };
    if (Number.isSafeInteger(parameters?.migrate_to_chat_id))
      return { outcome: "retry", correction: { chatId: String(parameters?.migrate_to_chat_id) } };
    if (GONE_ERRORS.test(description)) return { outcome: "broken" };
    if (BLOCKED_ERRORS.test(description)) return { outcome: "blocked" };
    return { ...result, pauseMs: secondsAsMs(parameters?.retry_after) ?? result.pauseMs };
  },
};
