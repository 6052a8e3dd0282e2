import { expect } from "@playwright/test";
import { Validator } from "@seriousme/openapi-schema-validator";
import { startMockService } from "@/alerts/testing/mock-service.ts";
import { startMockN8n } from "@/ingest/n8n/testing/mock-n8n.ts";
import { finished, lines } from "@/ingest/testing/history-files.ts";
import { startCollector } from "@/telemetry/testing/collector.ts";
import { ADMIN_TOKEN, PASSWORD } from "../tidewatch.ts";
import { serverTest, shortRun } from "./fixtures.ts";
import { checkedClient } from "./openapi-client.ts";

/** Every other route that is not a GET must write the audit log. */
const UNAUDITED = {
  "POST /api/v1/ingest": "stores what a gateway reports",
  "POST /api/v1/history": "stores what a gateway reported, in many batches",
  "POST /ping/{id}": "stores what a job reports",
  "POST /ping/{id}/{signal}": "stores what a job reports",
  "POST /api/v1/control": "claims an action, whose entry shows its state",
  "POST /mcp": "changes nothing",
  "POST /api/v1/session": "changes only the caller's session",
  "DELETE /api/v1/session": "changes only the caller's session",
  "POST /api/v1/jobs/{id}/rules/preview": "changes nothing",
  "POST /api/v1/channels/{id}/test": "changes no setting",
  "POST /api/v1/telemetry/test": "changes no setting",
};

serverTest(
  "every route matches the valid OpenAPI document, and every change is audited",
  { tag: "@slow" },
  async ({ own }) => {
    const [server, mock, collector] = [await own.start(), await startMockService("webhook"), await startCollector()];
    expect(await new Validator().validate(await server.api("GET", "/openapi.json"))).toEqual({ valid: true });
    const { call, uncalled, unaudited } = await checkedClient(server);

    const credentials = { email: "admin@example.com", password: PASSWORD };
    await call("POST /setup", { body: { ...credentials, token: (await server.printed(/token=(\S+)/))[1] } });
    const signedIn = await call("POST /session", { body: credentials });
    const { cookie } = await call("PUT /session/password", {
      headers: { cookie: signedIn.cookie },
      body: { current: PASSWORD, password: `${PASSWORD}!` },
    });
    await call("DELETE /session", { headers: { cookie } });
    const user = await call("POST /users", { body: { ...credentials, email: "b@example.com", role: "viewer" } });
    const token = await call("POST /tokens", { body: { name: "agent", role: "viewer" } });
    const channel = await call("POST /channels", { body: mock.channel });
    const { id: instance } = await call("POST /instances", { body: { name: "gateway" } });
    const { key } = await call("POST /instances/{id}/key", { id: instance });

    const failure = shortRun("a", {
      calls: [{ args: { from: 1 }, exitCode: 1, durationMs: 5 }],
      end: { error: "boom" },
    });
    await call("POST /ingest", {
      key,
      body: { events: [...shortRun("a", { ago: 60, calls: [{ args: {} }] }), ...failure] },
    });
    await call("POST /history", { key, body: { events: shortRun("old", { ago: 9000 }) } });
    const files = new FormData();
    files.append("files", new Blob([lines([finished("old", Date.now() - 99_000), {}])]), "old.jsonl");
    await call("POST /history/files", { query: { instance }, body: files });
    await expect.poll(async () => (await call("GET /deliveries")).items).not.toEqual([]);
    const [[run], [incident]] = [
      (await call("GET /runs", { query: { status: "failed" } })).items,
      (await call("GET /incidents")).items,
    ];
    const { args, divergence } = await call("GET /runs/{id}/comparison", { id: run.id });
    expect([Object.values(args.own), divergence]).toEqual([[{ from: 1 }], expect.stringContaining("other arguments")]);

    const definition = { name: "b", schedule: { kind: "cron", expr: "0 9 * * *" } };
    const stamp = { ts: Date.now(), bootId: "boot" };
    const reports = [
      { ...stamp, eventType: "job_changed", jobId: "b", definition, digest: "b" },
      { ...stamp, eventType: "heartbeat", control: ["pause"] },
    ];
    await call("POST /ingest", { key, body: { events: reports } });
    await call("GET /providers");
    await call("GET /schedule", { query: { tz: "Asia/Kolkata", hour: new Date().toISOString() } });
    const [advice] = (await call("GET /advice")).items;
    for (const method of ["POST", "DELETE"]) await call(`${method} /advice/{id}/dismissal`, advice);
    await call("POST /actions", { body: { type: "pause", jobId: advice.jobIds[0] } });
    await call("PUT /jobs/{id}/pipeline", { id: advice.jobIds[0], body: { state: "converted", file: "/b.lobster" } });
    await call("GET /pipelines");
    await call("PATCH /rules", { body: { retiredModels: ["old"] } });
    await call("POST /audit/{id}/undo", (await call("GET /audit")).items[0]);

    await call("PATCH /repairs/settings", { body: { tiers: [{ name: "standard", models: ["acme/new"] }] } });
    await call("PATCH /rules", { body: { retiredModels: ["old", "older"] } });
    const send = (...events) =>
      call("POST /ingest", { key, body: { events: events.map((event) => ({ ...stamp, ts: Date.now(), ...event })) } });
    const jobOn = (name, model) => ({
      eventType: "job_changed",
      jobId: name,
      definition: { ...definition, name, payload: { kind: "agentTurn", model } },
      digest: model,
    });
    const catalogue = { models: ["acme/new"], aliases: [], allowlist: [] };
    const agents = [{ id: "main", isDefault: true, model: "acme/new", fallbacks: [] }];
    await send(jobOn("c", "acme/old"), jobOn("d", "acme/older"), {
      eventType: "model_catalogue",
      ...catalogue,
      agents,
    });
    await send({ eventType: "heartbeat", control: ["pause", "set_model"] });
    const repairs = async (state) => (await call("GET /repairs", { query: { state, kind: "replace_model" } })).items;
    await expect.poll(() => repairs("suggested"), { timeout: 20_000 }).toHaveLength(2);
    const [wanted, unwanted] = (await repairs("suggested")).sort((a, b) => a.title.localeCompare(b.title));
    await call("POST /repairs/{id}/dismiss", { id: unwanted.id });
    await call("POST /repairs/{id}/apply", { id: wanted.id });
    while ((await call("POST /control", { key })).action !== null);
    await send(jobOn("c", "acme/new"));
    await expect.poll(() => repairs("applied"), { timeout: 20_000 }).toHaveLength(1);
    await call("POST /repairs/{id}/undo", { id: wanted.id });

    const external = await call("POST /jobs", { body: { name: "backup", schedule: { kind: "cron", expr: "@daily" } } });
    const ping = (await call("POST /jobs/{id}/ping-url", { id: external.id })).pingUrl.split("/").at(-1);
    const searchRule = await call("POST /search-rules", { body: { name: "Blocked", query: "outcome=blocked" } });
    await call("DELETE /search-rules/{id}", { id: searchRule.id });
    const n8n = await startMockN8n();
    const connection = await call("POST /n8n", { body: { url: n8n.url, apiKey: n8n.apiKey } });
    await call("PATCH /n8n/{id}", { id: connection.id, body: { timeZone: "Europe/Berlin" } });
    await call("GET /n8n");
    await call("DELETE /n8n/{id}", { id: connection.id });
    await n8n.close();
    await call("POST /ping-key/rotation");
    await call("DELETE /prices/{id}", await call("POST /prices", { body: { model: "m", input: 1, output: 2 } }));
    await call("PUT /jobs/{id}/tags", { id: run.jobId, body: { tags: ["billing"] } });
    await call("DELETE /tag-rules/{id}", await call("POST /tag-rules", { body: { tag: "all", name: "*" } }));
    const silence = await call("POST /silences", { body: { minutes: 5, jobId: run.jobId } });
    for (const [route, options] of Object.entries({
      "PATCH /users/{id}": { id: user.id, body: { role: "operator" } },
      "POST /tokens/{id}/rotation": token,
      "PATCH /instances/{id}": { id: instance, body: { name: "renamed" } },
      "PATCH /channels/{id}": { id: channel.id, body: { severities: ["critical"] } },
      "POST /channels/{id}/test": channel,
      "PUT /digest": { body: { channelId: channel.id } },
      "PUT /watchdog": { body: { url: null } },
      "PATCH /telemetry": { body: { collector: { type: "otlp", endpoint: collector.url } } },
      "POST /telemetry/test": {},
      "POST /telemetry/resend": {},
      "POST /telemetry/history": { body: { from: "2020-01-01" } },
      "PATCH /settings": { body: { silenceMinutes: 20 } },
      "PATCH /rules": { body: { vitals: { heap: { notify: false } } } },
      "PUT /jobs/{id}/rules": { id: run.jobId, body: { critical: true, mustCallTool: "exec" } },
      "POST /jobs/{id}/rules/preview": { id: run.jobId, body: { summaryMatches: "\\d+ sent" } },
      "PATCH /jobs/{id}": { id: external.id, body: { enabled: false } },
      "POST /runs/{id}/verdict": {
        id: (await call("GET /runs", { query: { status: "ok" } })).items[0].id,
        body: { done: true },
      },
      "POST /incidents/{id}/acknowledgement": incident,
      "POST /incidents/{id}/resolution": incident,
      "POST /ping/{id}/{signal}": { id: ping },
      "POST /ping/{id}": { id: ping, body: "output" },
      "GET /control": { key },
      "POST /control": { key },
      "GET /connection": { key },
      "GET /history": { key },
    }))
      await call(route, options);

    const ids = {
      runs: run.id,
      jobs: run.jobId,
      instances: instance,
      incidents: incident.id,
      channels: channel.id,
      ping,
    };
    for (const route of [...uncalled].filter((name) => name.startsWith("GET")))
      await call(route, { id: ids[/(\w+)\/\{id/.exec(route)?.[1]] });
    await call("GET /report", { query: { format: "markdown" } });
    await call("GET /runs/export", { query: { format: "jsonl" } });
    await call("GET /runs");
    await call("GET /audit");
    await call("POST /mcp", {
      headers: { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": "application/json" },
      body: { jsonrpc: "2.0", id: 1, method: "tools/list" },
    });
    await call("POST /tokens", { body: { name: "agent", role: "king" }, errorStatus: 400 });
    await call("PATCH /jobs/{id}", { id: run.jobId, body: {}, errorStatus: 409 });
    await call("GET /jobs/{id}", { id: "none", errorStatus: 404 });
    for (const [list, { id }] of Object.entries({
      users: user,
      tokens: token,
      channels: channel,
      silences: silence,
      jobs: external,
    }))
      await call(`DELETE /${list}/{id}`, { id });
    mock.close();
    await collector.close();
    expect([...uncalled]).toEqual([]);
    expect([...unaudited].sort()).toEqual(Object.keys(UNAUDITED).sort());
  },
);
