import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

const BOT = { id: 123456, is_bot: true, first_name: "Test", username: "test_bot" };

/** A Telegram Bot API on loopback, in which only one chat exists. */
export async function startScriptedTelegram(chatId) {
  const messages = [];
  const server = createServer(async (request, response) => {
    const method = request.url.split("?")[0].split("/").at(-1);
    const body = JSON.parse((await text(request)) || "{}");
    const answer = (status, fields) =>
      response
        .writeHead(status, { "content-type": "application/json" })
        .end(JSON.stringify({ ok: status === 200, ...fields }));
    if (method === "getUpdates") return sleep(5000).then(() => answer(200, { result: [] }));
    if (body.chat_id === undefined) return answer(200, { result: method === "getMe" ? BOT : true });
    if (String(body.chat_id) !== chatId)
      return answer(400, { error_code: 400, description: "Bad Request: chat not found" });
    if (method === "sendMessage") messages.push(body.text);
    answer(200, { result: { message_id: messages.length, date: 0, chat: { id: Number(chatId), type: "private" } } });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    messages,
    channel: {
      enabled: true,
      botToken: `${BOT.id}:not-a-secret`,
      apiRoot: `http://127.0.0.1:${server.address().port}`,
    },
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
