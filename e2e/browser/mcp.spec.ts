import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { expect } from "@playwright/test";
import { ADMIN_TOKEN, tidewatch } from "../tidewatch.ts";
import { serverTest, shortRun, signIn, test } from "./fixtures.ts";

const PING = { jsonrpc: "2.0", id: 1, method: "ping" };

test("an MCP client reads with a viewer token, and a browser does not", { tag: "@slow" }, async ({
  server,
  instance,
  context,
}) => {
  await instance.send(shortRun("asked-about"));
  const { token } = await server.api("POST", "/tokens", { name: "agent", role: "viewer" });
  const [url, headers] = [`${server.url}/mcp`, { authorization: `Bearer ${token}` }];
  const client = new Client({ name: "test", version: "1" });
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }));
  const { content } = await client.callTool({ name: "search_runs", arguments: { instance: instance.name } });
  expect(content[0].text).toContain(`${server.url}/runs/${(await instance.runs())[0].id}`);
  await client.close();

  await signIn(context, server, "admin");
  const statusOf = async (options) => (await context.request.fetch(url, { method: "POST", ...options })).status();
  expect(await statusOf({ data: PING, headers })).toBe(200);
  expect(await statusOf({ data: PING })).toBe(401);
  expect(await statusOf({ data: PING, headers: { ...headers, origin: "http://127.0.0.1:1" } })).toBe(403);
  expect(await statusOf({ data: { ...PING, padding: " ".repeat(70_000) }, headers })).toBe(413);
  expect(await statusOf({ method: "GET", headers })).toBe(405);
});

serverTest(
  "connect --ask gives a gateway one viewer token, and never a stronger one",
  { tag: "@slow" },
  async ({ own }) => {
    const server = await own.start();
    const [command, settingsFile, commandsFile] = ["openclaw", "settings", "commands"].map((name) =>
      join(own.directory, name),
    );
    const skill = join(own.directory, "state", "skills", "tidewatch", "SKILL.md");
    const script = `echo "$*" >> '${commandsFile}'; case "$1" in --version) echo "$VERSION" ;; config) cp "$4" '${settingsFile}' ;; esac`;
    writeFileSync(command, `#!/bin/sh\n${script}\n`, { mode: 0o700 });
    const connect = (flags, env) =>
      tidewatch(
        ["connect", "--data-dir", own.directory, "--openclaw", command, "--wait", "0", "--no-import", ...flags],
        {
          VERSION: "2026.9.6",
          OPENCLAW_STATE_DIR: join(own.directory, "state"),
          ...env,
        },
      ).exited;
    const setting = (end) =>
      JSON.parse(readFileSync(settingsFile, "utf8")).find(({ path }) => path.endsWith(end))?.value;
    const tokens = async () => (await server.api("GET", "/tokens")).items;
    const statusWith = async (token, path) => (await server.request("GET", `/api/v1${path}`, undefined, token)).status;
    async function connectedToken(flags, env) {
      const { code, stdout, stderr } = await connect(["--ask", ...flags], env);
      expect(code, stderr).toBe(0);
      const token = setting(".Authorization").replace("Bearer ", "");
      expect(stdout + stderr + readFileSync(commandsFile, "utf8")).not.toContain(token);
      expect([await statusWith(token, "/runs"), await statusWith(token, "/channels")]).toEqual([200, 403]);
      return token;
    }

    const old = await connect(["--ask"], { VERSION: "2026.3.24" });
    expect(old).toMatchObject({ code: 1, stderr: expect.stringContaining("2026.3.24 has no MCP client") });
    expect(readFileSync(commandsFile, "utf8")).toBe("--version\n");
    expect((await connect([])).code).toBe(0);
    expect([setting(".Authorization"), await tokens(), existsSync(skill)]).toEqual([undefined, [], false]);

    const first = await connectedToken([]);
    expect(readFileSync(skill, "utf8")).toContain("tidewatch__why");
    const remote = ["--url", server.url, "--key", setting(".key")];
    const second = await connectedToken(remote, { TIDEWATCH_ASK_TOKEN: ADMIN_TOKEN });
    expect(await statusWith(first, "/runs")).toBe(401);
    expect(await connectedToken([...remote, "--ask-token", second])).toBe(second);
    expect(await tokens()).toHaveLength(1);

    const operator = await server.api("POST", "/tokens", { name: "script", role: "operator" });
    for (const [token, message] of [
      ["", "an ingest key reads nothing"],
      [setting(".key"), "does not know the token"],
      [operator.token, "has the operator role"],
    ]) {
      const refused = await connect(["--ask", ...remote], { TIDEWATCH_ASK_TOKEN: token });
      expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
    }
  },
);
