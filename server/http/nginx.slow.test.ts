import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { hasLogged, programDirectoryFor } from "@/e2e/debian-programs.ts";
import { NGINX } from "@/scripts/nginx.js";

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

test("the shipped nginx file replaces a forged client address, and passes on a large body", async () => {
  const upstream = createServer(async (request, response) => {
    const { length } = await buffer(request);
    response.end(JSON.stringify({ client: request.headers["x-forwarded-for"], length }));
  });
  const placeholder = createServer();
  const [upstreamPort, port] = [await listen(upstream), await listen(placeholder)];
  await once(placeholder.close(), "close");
  const site = readFileSync("deploy/nginx.conf", "utf8")
    .replace(/listen 443.*/, `listen 127.0.0.1:${port};`)
    .replace(/ssl_certificate.*/g, "")
    .replace("127.0.0.1:4280", `127.0.0.1:${upstreamPort}`);
  const folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const { home, run, remove } = programDirectoryFor(NGINX);
  writeFileSync(
    join(home, "nginx.conf"),
    `daemon off; master_process off; pid pid; error_log stderr notice; events {}
    http { access_log off; ${folders.join(" ")} ${site} }`,
  );
  const nginx = run("nginx", ["-p", home, "-c", "nginx.conf", "-e", "stderr"]);
  onTestFinished(async () => {
    await nginx.stop();
    upstream.close();
    remove();
  });
  // nginx logs its version after it has opened its port.
  expect(await hasLogged(nginx, /\[notice\].* nginx\/\d/), nginx.stderr).toBe(true);

  const body = Buffer.alloc(2 * 2 ** 20);
  const headers = { "x-forwarded-for": "203.0.113.7" };
  const response = await fetch(`http://127.0.0.1:${port}`, { method: "POST", headers, body });
  expect(await response.json()).toEqual({ client: "127.0.0.1", length: body.length });
});
