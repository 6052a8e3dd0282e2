import { createHash, randomUUID } from "node:crypto";

/*
 * Stands in for the cron methods of OpenClaw 2026.9. It keeps the behaviour that makes an exact undo hard: edits are
 * merged, a stagger is kept when an edit omits it, a bad timeout is ignored, and pages hold at most 200 jobs.
 */

const revisionOf = ({ state: _state, ...job }) => createHash("sha256").update(JSON.stringify(job)).digest("hex");
const viewOf = (job) => structuredClone({ ...job, configRevision: revisionOf(job), lastRunStatus: "ok" });
const merged = (base, patch) => Object.fromEntries(Object.entries({ ...base, ...patch }).filter(([, v]) => v !== null));

export function jobNamed(id, { schedule, payload, ...more } = {}) {
  return {
    id,
    name: id,
    enabled: true,
    createdAtMs: 1,
    sessionTarget: "isolated",
    wakeMode: "now",
    delivery: { mode: "none" },
    schedule: merged({ kind: "cron", expr: "10 9 1 1 *", tz: "UTC" }, schedule),
    payload: merged({ kind: "agentTurn", message: `Do ${id}.`, toolsAllow: ["*"] }, payload),
    state: {},
    ...more,
  };
}

/** Answers one call, and changes `jobs` in place. */
export function answer(jobs, method, params) {
  if (method === "cron.list") {
    const { offset = 0, limit } = params;
    if (limit > 200) throw new Error("invalid cron.list params");
    return { jobs: jobs.slice(offset, offset + limit).map(viewOf), hasMore: offset + limit < jobs.length };
  }
  if (method === "cron.add") {
    jobs.push({ ...params, id: randomUUID(), createdAtMs: Date.now(), state: {} });
    return viewOf(jobs.at(-1));
  }
  const job = jobs.find(({ id }) => id === params.id);
  if (job === undefined) throw new Error(`unknown cron job id: ${params.id}`);
  if (method === "cron.remove") return { removed: jobs.splice(jobs.indexOf(job), 1).length > 0 };
  if (params.expectedConfigRevision !== revisionOf(job))
    throw new Error("cron job definition no longer matches the loaded version");
  const { schedule, payload, delivery, ...rest } = params.patch;
  Object.assign(job, rest);
  if (schedule) {
    const { staggerMs = null } = schedule.expr === job.schedule.expr ? job.schedule : {};
    job.schedule = merged({ staggerMs }, schedule);
  }
  if (payload && !(payload.timeoutSeconds < 0))
    job.payload = merged(payload.kind === job.payload.kind ? job.payload : {}, payload);
  if (delivery) job.delivery = merged(job.delivery, delivery);
  return viewOf(job);
}
