import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/** Follows a cluster job's prompt. It fails the task about the backup, and writes more than a summary can hold. */
function replyTo(prompt) {
  const labels = [...prompt.matchAll(/^Outcome line: "(.+?): OK"/gm)].map(([, label]) => label);
  if (labels.length === 0) return "All is quiet.";
  const lines = labels.map((label) => `- **${label}:** ${/backup/i.test(label) ? "FAILED - the disk is full" : "OK"}`);
  return [...lines, "", "There is nothing new in the inbox. ".repeat(150)].join("\n");
}

/** An OpenAI-compatible endpoint on loopback, whose reply depends on the outcome lines that the prompt asks for. */
export async function startTaskModel() {
  const server = createServer(async (request, response) => {
    if (!request.url.endsWith("/chat/completions")) return response.end('{"object":"list","data":[]}');
    const { messages, model } = await json(request);
    const texts = messages
      .filter(({ role }) => role === "user")
      .flatMap(({ content }) => (typeof content === "string" ? content : content.map(({ text }) => text)));
    const chunks = [
      { choices: [{ index: 0, delta: { role: "assistant", content: replyTo(texts.join("\n")) } }] },
      { choices: [{ index: 0, delta: {}, finish_reason: "stop" }] },
      { choices: [], usage: { prompt_tokens: 1000, completion_tokens: 50, total_tokens: 1050 } },
    ];
    const head = { id: randomUUID(), object: "chat.completion.chunk", model };
    const events = [...chunks.map((chunk) => JSON.stringify({ ...head, ...chunk })), "[DONE]"];
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(events.map((event) => `data: ${event}\n\n`).join(""));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}/v1`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
