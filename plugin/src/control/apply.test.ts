import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { POWERS } from "@/contract/control.ts";
import { Redactor } from "@/contract/redaction/redactor.ts";
import { readConfig } from "../config.ts";
import { Firings } from "../cron/firings.ts";
import { Jobs } from "../cron/jobs.ts";
import { CatalogueWatcher } from "../models/watcher.ts";
import { merged, temporaryDirectory } from "../testing/gateway.ts";
import { applyAction, usablePowersOf } from "./apply.ts";
import { MAX_COPIES, SavedCopies } from "./saved-copies.ts";

const JOB = {
  id: "brief",
  enabled: true,
  payload: { kind: "agentTurn", message: "Write the brief." },
  delivery: { mode: "announce", channel: "slack", to: "C-private", threadId: 7, bestEffort: true },
};
const FALLBACK = { channel: "telegram", to: "42" };
const listed = (...ids) => ({ models: ids.map((id) => ({ provider: "acme", id })) });

function setUp(settings = {}, gatewayConfig = {}, path = join(temporaryDirectory(), "copies.json")) {
  const config = readConfig({
    url: "http://127.0.0.1",
    key: "k",
    allowControl: POWERS,
    fallbackDelivery: FALLBACK,
    ...settings,
  });
  const gateway = { job: JOB, path, copies: new SavedCopies(path), cancelled: [] };
  const scheduler = {
    list: async () => [gateway.job],
    update: async (_id, patch) => gateway.edit(patch),
    enqueueRun: async () => ({ ok: true }),
  };
  const methods = {
    "models.list": () => listed("large", "small"),
    "channels.status": () => ({ channelAccounts: { telegram: [{ accountId: "default", configured: true }] } }),
    "tasks.list": () => ({
      tasks: [
        { taskId: "other job", runtime: "cron", sourceId: "backup", startedAt: 3000 },
        { taskId: "left by a crash", runtime: "cron", sourceId: "brief", startedAt: 1000 },
        { taskId: "current", runtime: "cron", sourceId: "brief", startedAt: 2000 },
      ],
    }),
    "tasks.cancel": ({ taskId }) => ({ cancelled: gateway.cancelled.push(taskId) > 0 }),
  };
  globalThis.fakeGatewayMethods = methods;
  const features = { hasCronAndModelHooks: true, hasModelPolicy: true };
  const base = {
    config,
    features,
    redactor: new Redactor([/C-private/g]),
    emit() {},
    gatewayConfig: () => gatewayConfig,
  };
  const firings = new Firings(new Jobs(base));
  const context = { ...base, catalogue: new CatalogueWatcher(base), cron: { scheduler: () => scheduler, firings } };
  return Object.assign(gateway, {
    config,
    scheduler,
    methods,
    firings,
    edit(patch) {
      gateway.job = merged(gateway.job, patch);
    },
    /** Resolves to "done" or to the reason for the refusal. */
    act: (type, fields = {}, id = type) =>
      applyAction(context, gateway.copies, id, { type, jobId: "brief", ...fields }).then(
        () => "done",
        (error) => error.reason ?? error,
      ),
    restore: (restoreOf) => gateway.act("restore", { restoreOf }),
  });
}

test.each([
  [true, FALLBACK, ["run", "pause", "resume", "set_model"]],
  [["stop_run", "add"], FALLBACK, ["stop_run"]],
  [["reroute_delivery"], FALLBACK, ["reroute_delivery"]],
  [["reroute_delivery"], { channel: "telegram" }, []],
  ["stop_run", FALLBACK, []],
])("allowControl %j with the fallback %j gives %j", async (allowControl, fallbackDelivery, powers) => {
  const gateway = setUp({ allowControl, fallbackDelivery });
  expect(usablePowersOf(gateway.config, gateway.scheduler)).toEqual(powers);
  for (const power of POWERS.filter((power) => !powers.includes(power)))
    expect(await gateway.act(power, { model: "acme/large" })).toMatch(/^(not_allowed|no_fallback)$/);
  expect([gateway.job, gateway.cancelled]).toEqual([JOB, []]);
});

test.each([
  ["pause", { enabled: false }],
  ["set_model", { payload: { ...JOB.payload, model: "acme/large" } }],
  ["reroute_delivery", { delivery: { mode: "announce", ...FALLBACK, bestEffort: true } }],
])("%s is undone exactly, after a restart, and only with its own power", async (type, change) => {
  const first = setUp();
  expect(await first.act(type, { model: "acme/large", to: "evil", delivery: { to: "evil" } })).toBe("done");
  expect(first.job).toStrictEqual({ ...JOB, ...change });
  expect(statSync(first.path).mode & 0o777).toBe(0o600);
  const restarted = (allowControl) =>
    Object.assign(setUp({ allowControl, fallbackDelivery: undefined }, {}, first.path), { job: first.job });
  expect(await restarted(["run"]).restore(type)).toBe("not_allowed");
  const second = restarted([type]);
  expect([await second.restore(type), await second.restore(type)]).toEqual(["done", "done"]);
  expect(second.job).toStrictEqual(JOB);
});

test("an undo keeps a person's edit of another field, and is refused after an edit of the same one", async () => {
  const gateway = setUp();
  await gateway.act("set_model", { model: "acme/large" }, "first");
  gateway.edit({ payload: { message: "New." } });
  expect(await gateway.restore("first")).toBe("done");
  await gateway.act("set_model", { model: "acme/large" }, "second");
  gateway.edit({ payload: { model: "acme/own" } });
  expect(await gateway.restore("second")).toBe("changed");
  expect(gateway.job.payload).toEqual({ kind: "agentTurn", message: "New.", model: "acme/own" });
  expect([
    await gateway.restore("unknown"),
    await gateway.act("restore", { restoreOf: "second", jobId: "other" }),
  ]).toEqual(["no_copy", "no_copy"]);
});

test("edits of one field are undone from the last to the first", async () => {
  const gateway = setUp();
  await gateway.act("set_model", { model: "acme/large" }, "a");
  await gateway.act("set_model", { model: "acme/small" }, "b");
  expect([await gateway.restore("a"), await gateway.restore("b"), await gateway.restore("a")]).toEqual([
    "changed",
    "done",
    "done",
  ]);
  expect(gateway.job).toStrictEqual(JOB);
});

test("a repair is refused if the job is not as the server saw it, even when it changes at the last moment", async () => {
  const gateway = setUp();
  expect(await gateway.act("set_model", { model: "acme/large", expected: { model: "acme/small" } })).toBe("changed");
  gateway.edit({ enabled: false });
  expect(await gateway.act("resume", { expected: { enabled: false, autoDisabled: true } })).toBe("changed");
  expect(await gateway.act("run", { expected: { enabled: true } })).toBe("changed");
  const expected = {
    mode: "announce",
    channel: "slack",
    to: new Redactor([/C-private/g]).text("C-private", 100),
    accountId: null,
  };
  expect(await gateway.act("reroute_delivery", { expected })).toBe("done");

  gateway.scheduler.updateWithPrecondition = async (_id, patch, check) => {
    gateway.edit({ payload: { model: "acme/own" } });
    check(gateway.job);
    gateway.edit(patch);
  };
  expect(await gateway.act("set_model", { model: "acme/large", expected: { model: null } })).toBe("changed");
  expect(gateway.job.payload.model).toBe("acme/own");
});

test("a model must be in the catalogue and the allowlist, except the one that an undo puts back", async () => {
  const defaults = { models: { "acme/large": { alias: "Big" } }, modelPolicy: { allow: ["acme/large", "ghost/*"] } };
  const gateway = setUp({}, { agents: { defaults } });
  gateway.edit({ payload: { model: "acme/retired" } });
  const results = [];
  for (const model of ["acme/lrage", "ghost/any", "acme/small", "big"])
    results.push(await gateway.act("set_model", { model }));
  expect(results).toEqual(["unknown_model", "unknown_model", "model_not_allowed", "done"]);
  expect(await gateway.act("set_model", { model: "acme/other", restoreOf: "set_model" }, "undo")).toBe("unknown_model");
  expect(await gateway.act("set_model", { model: "acme/retired", restoreOf: "set_model" }, "undo")).toBe("done");
});

test("without a catalogue, a person's model is set and a repair's is not", async () => {
  const gateway = setUp();
  delete gateway.methods["models.list"];
  expect(await gateway.act("set_model", { model: "acme/large", expected: { model: null } })).toBe("declined");
  expect(await gateway.act("set_model", { model: "acme/large" })).toBe("done");
});

test("a reroute needs a channel and an account that are set up", async () => {
  for (const other of [{ channel: "discord" }, { accountId: "work" }])
    expect(await setUp({ fallbackDelivery: { ...FALLBACK, ...other } }).act("reroute_delivery")).toBe(
      "channel_not_configured",
    );
  for (const [enabled, result] of [
    [false, "channel_not_configured"],
    [true, "done"],
  ]) {
    const gateway = setUp({}, { channels: { telegram: { enabled } } });
    delete gateway.methods["channels.status"];
    expect(await gateway.act("reroute_delivery")).toBe(result);
  }
});

test("an edit that the gateway ignores or forbids is reported, and leaves no copy", async () => {
  const gateway = setUp();
  gateway.scheduler.update = async () => undefined;
  expect(await gateway.act("pause")).toBe("not_applied");
  gateway.scheduler.update = () =>
    Promise.reject(new Error("system-owned monitor jobs cannot be edited by cron clients"));
  expect([await gateway.act("pause"), await gateway.restore("pause")]).toEqual(["not_editable", "no_copy"]);
});

test("if no copy can be saved, a repair is refused and a person's pause is applied", async () => {
  const file = join(temporaryDirectory(), "file");
  writeFileSync(file, "");
  const gateway = setUp({}, {}, join(file, "copies.json"));
  expect([await gateway.act("pause", { expected: { enabled: true } }), gateway.job.enabled]).toEqual(["no_copy", true]);
  expect([await gateway.act("pause"), gateway.job.enabled]).toEqual(["done", false]);
});

test.each(['[{"actionId', "null", '[1,{"section":"job"}]'])("the damaged file %s counts as empty", async (text) => {
  const gateway = setUp();
  writeFileSync(gateway.path, text);
  expect([await gateway.act("pause"), await gateway.restore("pause")]).toEqual(["done", "done"]);
});

test("a full file drops a copy that is no longer in effect, and keeps an older one that is", async () => {
  const gateway = setUp();
  const copy = (n) => ({
    actionId: `${n}`,
    jobId: `${n}`,
    section: "job",
    before: {},
    after: {},
    state: n === 0 ? "applied" : "restored",
  });
  writeFileSync(gateway.path, JSON.stringify(Array.from({ length: MAX_COPIES }, (_, n) => copy(n))));
  await gateway.act("pause");
  const ids = JSON.parse(readFileSync(gateway.path, "utf8")).map(({ actionId }) => actionId);
  expect([ids.length, ids[0], ids[1], ids.at(-1)]).toEqual([MAX_COPIES, "0", "2", "pause"]);
});

test("stop_run cancels only the run that it names, and does not edit the job", async () => {
  const gateway = setUp();
  const stop = (runAtMs) => gateway.act("stop_run", { expected: { runAtMs } });
  expect([await stop(2000), await stop(undefined)]).toEqual(["not_running", "invalid"]);
  gateway.firings.start({ jobId: "brief", runAtMs: 2000 });
  expect([await stop(1000), await stop(2000)]).toEqual(["not_running", "done"]);
  expect([gateway.cancelled, gateway.job]).toEqual([["current"], JOB]);
  delete gateway.methods["tasks.list"];
  expect(await stop(2000)).toBe("unsupported");
});
