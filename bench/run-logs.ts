import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const JOBS = 100;
const HOUR_MS = 3_600_000;
const TOPICS = ["inbox", "calendar", "invoices", "deployments", "support queue", "news feeds", "backups"];
const ERRORS = ["429 Too Many Requests: rate limit exceeded", "cron: job execution timed out", "fetch failed"];

/** Writes a state folder with hourly jobs and their run logs, which end at `now`. A line is about 520 bytes. */
export function writeRunLogs(folder: string, runs: number, now: number): void {
  mkdirSync(join(folder, "cron", "runs"), { recursive: true });
  const runsPerJob = runs / JOBS;
  const firstHour = now - (now % HOUR_MS) - (runsPerJob + 1) * HOUR_MS;
  const jobs = Array.from({ length: JOBS }, (_, index) => ({
    id: crypto.randomUUID(),
    name: `Check ${TOPICS[index % TOPICS.length]} ${index}`,
    enabled: true,
    createdAtMs: firstHour,
    schedule: { kind: "cron", expr: `${index % 60} * * * *`, tz: "UTC" },
    sessionTarget: "isolated",
    payload: { kind: "agentTurn", message: "Summarise what is new." },
  }));
  writeFileSync(join(folder, "cron", "jobs.json"), JSON.stringify({ version: 1, jobs }));
  for (const [index, { id }] of jobs.entries()) {
    const firstAt = firstHour + (index % 60) * 60_000;
    const lines = Array.from({ length: runsPerJob }, (_, hour) => logLine(id, firstAt + hour * HOUR_MS));
    writeFileSync(join(folder, "cron", "runs", `${id}.jsonl`), lines.join(""));
  }
}

function logLine(jobId: string, slot: number): string {
  const below = (limit: number): number => Math.floor(Math.random() * limit);
  const [runAtMs, durationMs, sessionId] = [slot + below(50), 5000 + below(40_000), crypto.randomUUID()];
  const summary = `Checked the ${TOPICS[below(TOPICS.length)]} and found ${below(90)} new items. Filed ${below(20)} of them, and sent report ${below(100_000)} to the team.`;
  const outcome = below(100) < 3 ? { status: "error", error: ERRORS[below(ERRORS.length)] } : { status: "ok", summary };
  const record = {
    ts: runAtMs + durationMs,
    jobId,
    action: "finished",
    ...outcome,
    sessionId,
    sessionKey: `agent:main:cron:${jobId}:run:${sessionId}`,
    runAtMs,
    durationMs,
    model: "claude-sonnet-4-5",
    provider: "anthropic",
    usage: { input_tokens: 8000 + below(4000), output_tokens: 200 + below(600) },
  };
  return `${JSON.stringify(record)}\n`;
}
