import { DEFAULT_REPAIR_SETTINGS } from "@/db/repair-settings.ts";
import { Simulation, YEARLY } from "@/health/testing/simulation.ts";
import { confirmActions } from "../../confirm.ts";
import { takeAction } from "../../dispatch.ts";
import { listRepairs } from "../list.ts";
import { repairInstance } from "../pass.ts";
import { changeRepairSettings } from "../requests.ts";

export const [FIRST, SECOND] = ["acme/large", "beta/large"];
const SPENT = { error: "You exceeded your current quota", calls: [] };
const FALLBACK = { mode: "announce", channel: "telegram", to: "fallback" };

/** A gateway whose plugin applies each action that it is given. `jobs` gives each job's model, and the default is FIRST. */
export async function startFleet(db, jobs, settings = {}, heartbeat = { control: ["run", "set_model"] }) {
  const gateway = await Simulation.start(db, { heartbeat });
  const [models, fields, ends, copies, failing, taken] = [{}, {}, {}, new Map(), new Set(), []];
  const ask = (request, value) =>
    db.transaction((tx) => request(tx, value, { at: gateway.now, by: "ann", role: "operator" }));
  const edit = (name, change) => {
    fields[name] = { enabled: true, delivery: undefined, ...fields[name], ...change };
    models[name] = fields[name].payload.model;
    gateway.define(name, YEARLY, fields[name]);
    if (change.enabled) gateway.emit("job_state", { jobId: name, state: {} });
  };
  const setModel = (name, model) => edit(name, { payload: { kind: "agentTurn", model } });
  const fire = (name, more) => {
    const [provider] = (models[name] ?? FIRST).split("/");
    gateway.now += 2000;
    gateway.record(name, { provider, ...(failing.has(provider) ? SPENT : {}), ...more });
  };
  const decide = async (minutes = 0) => {
    await gateway.advance(minutes);
    await confirmActions(db, gateway.now);
    await repairInstance(db, gateway.id, gateway.now);
  };
  const apply = ({ id, type, jobId, model, restoreOf }) => {
    if (type === "run") return fire(jobId);
    if (type === "stop_run") return ends[jobId]({ error: "Cancelled by operator." });
    const change = {
      pause: { enabled: false },
      resume: { enabled: true },
      set_model: { payload: { kind: "agentTurn", model } },
      reroute_delivery: { delivery: FALLBACK },
      restore: copies.get(restoreOf),
    }[type];
    copies.set(id, Object.fromEntries(Object.keys(change).map((field) => [field, fields[jobId][field]])));
    return edit(jobId, change);
  };
  const takeAll = async () => {
    const before = taken.length;
    const take = () => takeAction(db, gateway.id, gateway.now);
    for (let action = await take(); action !== null; action = await take()) {
      taken.push(`${action.type} ${action.jobId}`);
      gateway.emit("action_result", { id: `action:${action.id}` });
      apply(action);
    }
    return taken.length > before;
  };
  const tiers = [{ name: "main", models: [FIRST, SECOND] }];
  await ask(changeRepairSettings, { ...DEFAULT_REPAIR_SETTINGS, tiers, ...settings });
  for (const [name, model] of Object.entries(jobs)) setModel(name, model);
  const list = async (query) =>
    (await listRepairs(db, { instance: [gateway.id], limit: 50, ...query })).items.reverse();
  return Object.assign(gateway, {
    ...{ models, fields, failing, taken, ask, edit, setModel, fire, decide, list },
    /** Starts a run that repeats one call until it is stopped. */
    loop(name) {
      gateway.now += 2000;
      ends[name] = gateway.begin(name, { calls: Array(20).fill({ argsDigest: "same" }) });
    },
    async settle(minutes = 0) {
      await decide(minutes);
      while (await takeAll()) await decide();
    },
    summaries: async () => (await list()).map(({ summary }) => summary),
  });
}
