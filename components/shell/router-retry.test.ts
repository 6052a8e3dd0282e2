import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { makeRouterWaitForServer } from "./router-retry.ts";

test("a router request whose response breaks off is made again", async () => {
  let requests = 0;
  const server = createServer((_request, response) => {
    if (++requests > 1) response.end("the whole page");
    else response.write("the first half", () => response.destroy());
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  vi.stubGlobal("window", { fetch });
  makeRouterWaitForServer();

  const response = await window.fetch(`http://127.0.0.1:${server.address().port}`, { headers: { rsc: "1" } });
  expect({ text: await response.text(), requests }).toEqual({ text: "the whole page", requests: 2 });
});
