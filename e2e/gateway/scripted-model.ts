import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

export const LEAKED_SECRET = "hunter2-must-not-be-stored";

/** The first request for this reply never gets a response. */
const HANG = "The archive is imported.";

/** Each step is a tool call, a reply, or an HTTP status to fail with. */
const SCRIPTS = {
  good: [
    ["read", { path: "notes.txt" }],
    ["exec", { command: `API_KEY=${LEAKED_SECRET} echo depth=4` }],
    "The queue depth is 4.",
  ],
  blocked: [["exec", { command: "echo FORBIDDEN" }], "The clean-up was refused."],
  unreachable: ["I could not reach the server, so no report today"],
  refused: [401],
  invalid: [400],
  why: [["tidewatch__why", { job: "morning brief" }], "I have asked Tidewatch."],
  chat: [["read", { path: "notes.txt" }], "All is quiet."],
  hang: [["read", { path: "notes.txt" }], HANG],
  wait: [["exec", { command: "sleep 300", yieldMs: 120_000 }]],
  loop: [["exec", { command: "sleep 0.2; cat missing.txt" }]],
};

const ERRORS = { 400: "The ledger that the request names does not exist", 401: "Incorrect API key provided" };

const textOf = ({ content }) =>
  typeof content === "string" ? content : (content ?? []).map(({ text }) => text ?? "").join("\n");

/** The newest "[[name]]" from the user picks the script, and the number of replies since then picks the step. */
function stepFor(messages, scripts) {
  const marked = messages.findLastIndex((message) => message.role === "user" && /\[\[\w+\]\]/.test(textOf(message)));
  const name = /\[\[(\w+)\]\]/.exec(textOf(messages[marked] ?? {}))?.[1];
  scripts.push(name);
  const script = SCRIPTS[name] ?? ["NO_REPLY"];
  const replies = messages
    .slice(marked)
    .filter((message) => message.role === "assistant" && (message.tool_calls?.length || textOf(message)));
  return script[Math.min(replies.length, script.length - 1)];
}

/** An MCP server's tool, whose name has two underscores, is called through the dispatcher if it is not in the list. */
function callOf([name, args], tools) {
  const isHidden = name.includes("__") && !tools.some((tool) => tool.function.name === name);
  return isHidden
    ? { name: "tool_call", arguments: JSON.stringify({ id: name, args }) }
    : { name, arguments: JSON.stringify(args) };
}

/** An OpenAI-compatible endpoint on loopback. Every call uses 1,000 tokens in and 50 out. */
export async function startScriptedModel() {
  let hasHung = false;
  const [scripts, outages, requests] = [[], new Map(), new Map()];
  const server = createServer(async (request, response) => {
    if (!request.url.endsWith("/chat/completions")) return response.end('{"object":"list","data":[]}');
    const { messages, model, tools = [] } = await json(request);
    if (outages.has(model)) {
      const [status, error] = outages.get(model);
      return response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify({ error }));
    }
    const step = stepFor(messages, scripts);
    requests.set(scripts.at(-1), { messages });
    if (step === HANG && !hasHung) {
      hasHung = true;
      return;
    }
    if (typeof step === "number") {
      return response
        .writeHead(step, { "content-type": "application/json" })
        .end(JSON.stringify({ error: { message: ERRORS[step] } }));
    }
    const call = Array.isArray(step) && {
      index: 0,
      id: `call_${randomUUID().slice(0, 8)}`,
      type: "function",
      function: callOf(step, tools),
    };
    const chunks = [
      { choices: [{ index: 0, delta: { role: "assistant", ...(call ? { tool_calls: [call] } : { content: step }) } }] },
      { choices: [{ index: 0, delta: {}, finish_reason: call ? "tool_calls" : "stop" }] },
      { choices: [], usage: { prompt_tokens: 1000, completion_tokens: 50, total_tokens: 1050 } },
    ];
    const head = { id: randomUUID(), object: "chat.completion.chunk", model };
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.end(
      `${chunks.map((chunk) => `data: ${JSON.stringify({ ...head, ...chunk })}\n\n`).join("")}data: [DONE]\n\n`,
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}/v1`,
    /** The name of the script that answered each request. */
    scripts,
    /** Maps a script's name to the latest request that it answered. */
    requests,
    /** Maps a model's id to the HTTP status and the error with which it refuses every request. */
    outages,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
