import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { messageOf } from "@/contract/fields.ts";
import { post, postWithFetch } from "./post.ts";

async function serve(respond) {
  const server = createServer(respond);
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => server.close().closeAllConnections();
  onTestFinished(stop);
  return { url: `http://127.0.0.1:${server.address().port}/base/ingest?a=1`, stop };
}

const BODY = Buffer.from("é");

/** The first `fetch` of a process creates the dispatcher that `post` then uses. */
async function postWithDispatcher(...args) {
  await fetch("data:,");
  return post(...args);
}

describe.each([
  ["the dispatcher", postWithDispatcher],
  ["fetch", postWithFetch],
])("through %s", (_name, send) => {
  test("sends the path, headers and body, and reads the response", async () => {
    const { url } = await serve(async (request, response) => {
      const { authorization, "user-agent": agent } = request.headers;
      const seen = { path: request.url, authorization, agent, body: await text(request) };
      response.writeEarlyHints({ link: "</a>; rel=preload" });
      response.writeHead(429, { "x-note": "retry-after", "Retry-After": "3" }).end(JSON.stringify(seen));
    });
    expect(await send(url, { authorization: "Bearer k" }, BODY)).toEqual({
      status: 429,
      retryAfter: "3",
      body: { path: "/base/ingest?a=1", authorization: "Bearer k", agent: "node", body: "é" },
    });
  });

  test("follows no redirect", async () => {
    const { url } = await serve((_request, response) => response.writeHead(307, { location: "/other" }).end());
    expect(await send(url, {}, BODY)).toMatchObject({ status: 307 });
  });

  test.each([
    ["too large", (response) => response.end(JSON.stringify({ accepted: 1, padding: "x".repeat(3e6) }))],
    ["cut short", (response) => response.write('{"accepted":1}', () => response.socket.end())],
  ])("ignores a response body that is %s", async (_how, respond) => {
    const { url } = await serve((request, response) => request.resume().on("end", () => respond(response)));
    expect(await send(url, {}, BODY)).toEqual({ status: 200, body: {} });
  });

  test("names the network's error", async () => {
    const { url, stop } = await serve();
    stop();
    expect(await send(url, {}, BODY).catch(messageOf)).toBe("ECONNREFUSED");
  });
});

test("gives up on a server that does not respond, and closes the connection", async () => {
  const closings = [];
  const { url } = await serve((request) => {
    closings.push(once(request.resume().socket, "close"));
    vi.advanceTimersByTime(30_000);
  });
  await fetch("data:,");
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  await expect(post(url, {}, BODY)).rejects.toThrow("no response in time");
  await closings[0];
});
