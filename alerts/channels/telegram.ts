import { bodyOf, cut, factsOf, headlineOf, linksOf, withoutMentions } from "../message.ts";
import { jsonOf, judgeStatus, type Service, secondsAsMs } from "./service.ts";

/* https://core.telegram.org/bots/api#sendmessage. With no parse mode, the text is only text. */
const MAX_TEXT = 4096;
const MESSAGE_GAP_MS = 1000;
const DEAD_CHAT = /chat not found|upgraded to a supergroup|thread not found|not enough rights/i;

export const telegram: Service = {
  keepsState: false,
  request(message, { url, chatId, threadId }) {
    const target = new URL(url);
    target.pathname = `${target.pathname.replace(/(\/sendMessage)?\/*$/i, "")}/sendMessage`;
    const facts = factsOf(message).map(([label, value]) => `${label}: ${cut(value, 300)}`);
    const links = `\n\n${linksOf(message)
      .map(([label, link]) => `${label}: ${link}`)
      .join("\n")}`;
    const words = [
      cut(headlineOf(message), 300),
      cut(bodyOf(message) ?? "", facts.length > 0 ? 1500 : MAX_TEXT),
      facts.join("\n"),
    ];
    const text = cut(withoutMentions(words.filter(Boolean).join("\n\n")), MAX_TEXT - links.length) + links;
    const fields = {
      chat_id: chatId,
      message_thread_id: threadId && Number(threadId),
      text,
      link_preview_options: { is_disabled: true },
    };
    return { url: target.href, body: JSON.stringify(fields) };
  },
  judge(answer, now) {
    const verdict = judgeStatus(answer, now);
    const { parameters, description = "" } = jsonOf<{ parameters: { retry_after?: number }; description: string }>(
      answer,
    );
    if (verdict.outcome === "sent") return { outcome: "sent", pauseMs: MESSAGE_GAP_MS };
    return DEAD_CHAT.test(description)
      ? { outcome: "broken" }
      : { ...verdict, pauseMs: secondsAsMs(parameters?.retry_after) ?? verdict.pauseMs };
  },
};
