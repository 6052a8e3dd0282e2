import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { processIdentity } from "@/db/embedded/processes.ts";
import { freePort, startEmbeddedPostgres } from "@/db/embedded/server.ts";
import { tidewatch } from "../tidewatch.ts";
import { shortRun, serverTest as test } from "./fixtures.ts";

const postgresPid = (directory) =>
  Number.parseInt(readFileSync(join(directory, "postgres/data/postmaster.pid"), "utf8"), 10);

async function expectOneLine(running, words) {
  const { code, stdout, stderr } = await running.exited;
  expect({ stdout, lines: stderr.trimEnd().split("\n") }).toEqual({
    stdout: "",
    lines: [expect.stringContaining(words)],
  });
  expect(code).toBeGreaterThan(0);
  return stderr;
}

test("each start-up error is one clear line", { tag: "@slow" }, async ({ own }) => {
  const start = (args = [], env = {}) => tidewatch(["start", "--port", "0", "--data-dir", own.directory, ...args], env);
  await expectOneLine(start(["--port", "http"]), "--port must be a number");
  await expectOneLine(start(["--prot", "1"]), "Unknown option '--prot'");
  await expectOneLine(tidewatch(["strat"]), 'There is no command "strat"');
  await expectOneLine(start([], { TIDEWATCH_PUBLIC_URL: "example.com" }), "TIDEWATCH_PUBLIC_URL must be");
  await expectOneLine(start([], { TIDEWATCH_PUBLIC_READ: "maybe" }), "TIDEWATCH_PUBLIC_READ must be 1 or 0");
  expect(await expectOneLine(start([], { TIDEWATCH_ADMIN_TOKEN: "hunter2" }), "at least 16")).not.toContain("hunter2");
  expect(
    await expectOneLine(start([], { DATABASE_URL: "mysql://app:hunter2@db" }), "DATABASE_URL must look like"),
  ).not.toContain("hunter2");
  const closed = `127.0.0.1:${await freePort()}`;
  expect(
    await expectOneLine(
      start([], { DATABASE_URL: `postgres://app:hunter2@${closed}/app` }),
      `Cannot use the database at ${closed}/app`,
    ),
  ).not.toContain("hunter2");
  writeFileSync(join(own.directory, "file"), "");
  await expectOneLine(start(["--data-dir", join(own.directory, "file")]), "Cannot use the data directory");

  const busy = createServer().listen(0, "127.0.0.1");
  await once(busy, "listening");
  await expectOneLine(start(["--port", `${busy.address().port}`]), `Port ${busy.address().port} is in use`);
  busy.close();

  const server = await own.start();
  await expectOneLine(start(), `Another Tidewatch (process ${server.child.pid}) is using ${own.directory}`);
  expect((await server.request("GET", "/readyz")).status).toBe(200);
});

test("connect says what is missing, and creates no instance until it has found OpenClaw", { tag: "@slow" }, async ({
  own,
}) => {
  const connect = (...args) =>
    tidewatch(["connect", "--data-dir", own.directory, "--openclaw", join(own.directory, "absent"), ...args]);
  await expectOneLine(connect(), "No Tidewatch is running");
  const server = await own.start();
  await expectOneLine(connect("--url", server.url), "Give both --url and --key");
  expect(await expectOneLine(connect("--url", server.url, "--key", "hunter2"), "valid ingest key")).not.toContain(
    "hunter2",
  );
  await expectOneLine(connect(), "Put OpenClaw on the PATH");
  expect((await server.api("GET", "/instances")).items).toEqual([]);
});

test("Ctrl-C leaves nothing running, with a page open, in a data directory that only its owner can reach", async ({
  own,
}) => {
  const directory = join(own.directory, "with space", "data");
  mkdirSync(directory, { recursive: true });
  chmodSync(own.directory, 0o700);
  const server = await own.start({ options: { detached: true }, fromNothing: true }, directory);
  const pid = postgresPid(directory);
  await server.request("GET", "/api/v1/changes");
  process.kill(-server.child.pid, "SIGINT");
  expect(await server.exited).toMatchObject({ code: 0, stderr: "" });
  expect(processIdentity(pid)).toBeUndefined();
  expect(existsSync(join(directory, "server.json"))).toBe(false);
});

test("a start right after kill -9 works and has lost nothing, also when Postgres was killed too", {
  tag: "@slow",
}, async ({ own }) => {
  let server = await own.start();
  const instance = await server.addInstance("gateway");
  for (const [round, killsPostgres] of [false, true].entries()) {
    await instance.send(shortRun(`round-${round}`));
    if (killsPostgres) process.kill(postgresPid(own.directory), "SIGKILL");
    await server.stop("SIGKILL");
    server = await own.start({ port: server.port });
    expect(await instance.runs()).toHaveLength(round + 1);
  }
});

test("a Postgres that dies is started again", { tag: "@slow" }, async ({ own }) => {
  const server = await own.start();
  const instance = await server.addInstance("gateway");
  process.kill(postgresPid(own.directory), "SIGKILL");
  await expect.poll(() => server.stderr).toContain("is being started again");
  await expect(() => instance.send(shortRun("afterwards"))).toPass();
  expect(await instance.runs()).toHaveLength(1);
});

test("DATABASE_URL selects an outside Postgres, and ingest asks for a retry while that is down", {
  tag: "@slow",
}, async ({ own }) => {
  const outside = await startEmbeddedPostgres(join(own.directory, "outside"), console.warn);
  try {
    const server = await own.start({ env: { DATABASE_URL: outside.url } });
    const instance = await server.addInstance("gateway");
    await instance.send(shortRun("brief"));
    expect(existsSync(join(own.directory, "postgres"))).toBe(false);
    expect(server.stdout).not.toContain(new URL(outside.url).password);

    await outside.stop();
    const response = await server.request("POST", "/api/v1/ingest", shortRun("brief"), instance.key);
    expect([response.status, response.headers.get("retry-after")]).toEqual([503, "5"]);
    expect([(await server.request("GET", "/healthz")).status, (await server.request("GET", "/readyz")).status]).toEqual(
      [200, 503],
    );
  } finally {
    await outside.stop();
  }
});
