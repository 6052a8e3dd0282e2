import { gzipSync } from "node:zlib";
import { expect } from "@playwright/test";
import { shortRun, test } from "./fixtures.ts";

const post = (server, instance, body, headers = {}) =>
  fetch(`${server.url}/api/v1/ingest`, {
    method: "POST",
    body,
    duplex: "half",
    headers: { authorization: `Bearer ${instance.key}`, ...headers },
  });

test("gzipped lines become a run that can be read as soon as the response arrives", async ({ server, instance }) => {
  const events = shortRun("brief", { calls: [{ args: { createdAt: 5 } }] });
  const body = gzipSync([...events.map((event) => JSON.stringify(event)), "{torn"].join("\n"));
  const rejected = [{ index: 3, reason: "This line is not valid JSON." }];
  expect(await (await post(server, instance, body, { "content-encoding": "gzip" })).json()).toEqual({
    accepted: 3,
    duplicates: 0,
    rejected,
  });
  expect(await (await post(server, instance, body)).json()).toEqual({ accepted: 0, duplicates: 3, rejected });

  const [run] = await instance.runs();
  expect(run).toMatchObject({
    instanceId: instance.id,
    jobName: "brief",
    status: "ok",
    parentRunId: null,
    costUsd: null,
    startedAt: new Date(events[0].ts).toISOString(),
  });
  expect(await server.api("GET", `/runs/${run.id}`)).toEqual(run);
  expect((await server.api("GET", `/jobs?instance=${instance.id}`)).items).toMatchObject([
    { id: run.jobId, name: "brief", enabled: true, removed: false, health: "healthy" },
  ]);
  const first = await server.api("GET", `/runs/${run.id}/events?limit=2`);
  const rest = await server.api("GET", `/runs/${run.id}/events?cursor=${first.nextCursor}`);
  expect([...first.items, ...rest.items]).toMatchObject(
    events.map((event) => ({ ...event, ts: new Date(event.ts).toISOString() })),
  );
  expect(rest.nextCursor).toBeNull();
});

test("a key writes only its own instance", async ({ server, instance }) => {
  const other = await server.addInstance(`${instance.name}-other`);
  const events = shortRun("shared").map((event) => ({ ...event, instanceId: other.id }));
  await instance.send(events);
  expect(await other.runs()).toEqual([]);
  await other.send(events);
  expect((await other.runs())[0].id).not.toBe((await instance.runs())[0].id);
});

test("a body over a limit is rejected with that limit, and none of it is stored", { tag: "@slow" }, async ({
  server,
  instance,
}) => {
  const sixMebibytes = Buffer.alloc(6 * 2 ** 20, " ");
  const cases = [
    [sixMebibytes, 413, "over 5 MiB"],
    [new Blob([sixMebibytes]).stream(), 413, "over 5 MiB"],
    [gzipSync(Buffer.alloc(200 * 2 ** 20)), 413, "over 16 MiB"],
    [JSON.stringify(Array(5001).fill(shortRun("many")[0])), 413, "at most 5000"],
    ["[".repeat(100_000), 400, "nested deeper"],
  ];
  for (const [body, status, message] of cases) {
    const response = await post(server, instance, body);
    expect([response.status, await response.json()]).toEqual([
      status,
      { error: { code: expect.any(String), message: expect.stringContaining(message) } },
    ]);
  }
  expect(await instance.runs()).toEqual([]);
});

test("a bad request names the invalid field", async ({ server }) => {
  const cases = [
    ["GET", "/runs?limit=501", undefined, 400, "limit"],
    ["GET", "/runs?from=yesterday", undefined, 400, "from: Must be an ISO 8601 time"],
    ["GET", "/runs?q=%00", undefined, 400, "NUL"],
    ["GET", "/runs?cursor=zzz", undefined, 400, "cursor"],
    ["GET", "/runs/%00", undefined, 404, "no such run"],
    ["GET", "/nothing", undefined, 404, "no such route"],
    ["POST", "/instances", { name: " " }, 400, "name: Must not be empty"],
    [
      "POST",
      "/users",
      { email: "a@example.com", password: "short", role: "admin" },
      400,
      "password: Must be at least 10",
    ],
  ];
  for (const [method, path, body, status, message] of cases) {
    const response = await server.request(method, `/api/v1${path}`, body);
    expect([response.status, (await response.json()).error.message], path).toEqual([
      status,
      expect.stringContaining(message),
    ]);
  }
});

test("the server times out a script's run that stopped sending events", { tag: "@slow" }, async ({ instance }) => {
  await instance.send(shortRun("abandoned", { ago: 3600, end: null }));
  await expect.poll(instance.runs, { timeout: 60_000 }).toMatchObject([{ status: "timed_out", cause: "timeout" }]);
});
