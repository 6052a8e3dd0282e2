/* The content of the fixtures. The tests refer to its job and run names. */

const DAY_MS = 86_400_000;
const usage = (total) => ({ input: 12_000, output: 800, cacheRead: 3000, cost: { total } });
const read = { toolName: "read", params: { path: "notes/海.md" } };
const message = { toolName: "message", params: { text: 'It\'s "done";\n\ta \\ b 🌊' } };
const RATE_LIMIT = "429 rate_limit_error: too many requests";

/** Returns a function that ends the one turn that is left open. */
export function runLiveJobs(gateway) {
  gateway.setMinutesAgo(300);
  gateway.start();
  gateway.runJob("morning-brief", { tools: [read, message], usage: usage(0.05), reply: "Sent the brief." });
  gateway.runJob("no-cost", { usage: usage(undefined), reply: "Three new items." });
  gateway.runJob("zero-cost", { model: "openai/gpt-4o", usage: usage(0), reply: "Two new items." });
  gateway.setMinutesAgo(200);
  gateway.runJob("server-report", { usage: usage(0.02), reply: "I could not reach the server, so no report today" });
  gateway.runJob("cleanup", {
    tools: [
      { toolName: "exec", params: { command: "rm -r cache" }, error: "Command is on the deny list", isBlocked: true },
      { ...read, error: "ENOENT: no such file" },
    ],
    usage: usage(0.01),
    reply: "Finished.",
  });
  gateway.runJob("research", {
    usage: usage(0.2),
    reply: "Summarised the notes.",
    during(requesterSessionKey) {
      gateway.fire("subagent_spawned", { runId: "subagent", label: "notes reader" }, { requesterSessionKey });
      const endTurn = gateway.startTurn({ runId: "subagent", sessionKey: "agent:main:subagent:1" }, { tools: [read] });
      endTurn({ usage: usage(0.03), reply: "Read the notes." });
    },
  });
  for (const minutes of [20, 10]) {
    gateway.setMinutesAgo(minutes);
    gateway.runJob("inbox-triage", { error: RATE_LIMIT });
  }
  gateway.setMinutesAgo(1);
  return gateway.startTurn({ runId: "open", sessionKey: "agent:main:main", trigger: "user" }, { tools: [read] });
}

/** Runs while the server is down, so that these events stay in the spool. */
export function runSpooledJobs(gateway, endOpenTurn) {
  gateway.setMinutesAgo(0.2);
  endOpenTurn({ usage: usage(0.04), reply: "Here you are." });
  gateway.runJob("inbox-triage", { tools: [read, message], usage: usage(0.06), reply: "Sorted 4 messages." });
}

/** An older gateway's jobs file and run log, as an upload. */
export function historyFiles(now) {
  const job = {
    id: "weekly-summary",
    name: "weekly summary",
    enabled: false,
    schedule: { kind: "cron", expr: "0 9 * * 1", tz: "Europe/Berlin" },
    payload: { kind: "agentTurn", message: "Summarise the week." },
  };
  const tokens = {
    provider: "anthropic",
    model: "claude-sonnet-4-5",
    usage: { input_tokens: 9000, output_tokens: 400 },
  };
  const runs = [
    [40, { status: "ok", summary: "A quiet week.", ...tokens }],
    [33, { status: "error", error: "cron: job execution timed out" }],
    [26, { status: "ok", summary: "A busy week.", ...tokens }],
  ].map(([days, result]) => {
    const runAtMs = now - days * DAY_MS;
    return JSON.stringify({
      ts: runAtMs + 9000,
      jobId: job.id,
      action: "finished",
      runAtMs,
      durationMs: 9000,
      ...result,
    });
  });
  const form = new FormData();
  form.append("file", new Blob([JSON.stringify({ version: 1, jobs: [job] })]), "jobs.json");
  form.append("file", new Blob([`${runs.join("\n")}\n`]), `${job.id}.jsonl`);
  return form;
}

/** Makes the changes that an operator would. Returns the secrets that the server shows only once. */
export async function operate(server, jobs) {
  const { api } = server;
  const jobId = (sourceId) => jobs.find((job) => job.sourceId === sourceId).id;
  await api("PATCH", "/rules", { graceMinutes: 9 });
  await api("PATCH", "/settings", { silenceMinutes: 25 });
  await api("PUT", `/jobs/${jobId("morning-brief")}/rules`, {
    critical: true,
    mustCallTool: "message",
    summaryExcludes: "nothing to send",
    maxCostUsd: 1,
  });
  await api("POST", "/silences", { minutes: 600, jobId: jobId("cleanup"), reason: "The deny list is under review" });

  const user = { email: "operator@example.com", password: "password of the fixtures" };
  await api("POST", "/users", { ...user, role: "operator" });
  const signedIn = await server.request("POST", "/api/v1/session", user, null);
  const cookie = signedIn.headers.getSetCookie()[0].split(";")[0];
  const { token } = await api("POST", "/tokens", { name: "Grafana", role: "viewer" });

  const external = await api("POST", "/jobs", { name: "Nightly backup", schedule: { kind: "every", everyMs: DAY_MS } });
  const pingPath = new URL(external.pingUrl).pathname;
  await fetch(`${server.url}${pingPath}/start`);
  await fetch(`${server.url}${pingPath}/0`, { method: "POST", body: "Saved 12 GB" });
  return { user, cookie, token, pingPath };
}
