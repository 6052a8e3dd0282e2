import { expect, test } from "vitest";
import { eventSchemas } from "@/contract/events.ts";
import { resolveModel, whyModelIsUnusable } from "@/contract/model-catalogue.ts";
import { catalogueOf } from "./catalogue.ts";
import { CatalogueWatcher } from "./watcher.ts";

const CONFIG = {
  models: {
    providers: {
      local: { apiKey: "must-not-be-sent", models: [{ id: "qwen", headers: { key: "must-not-be-sent" } }] },
    },
  },
  agents: {
    defaults: {
      model: { primary: "big", fallbacks: ["claude-cli/opus", "acme/misspelt"] },
      models: { "acme/large": { alias: "Big" } },
      modelPolicy: { allow: ["acme/*"] },
    },
    entries: { main: {}, Ops: { model: "local/qwen", modelPolicy: { allow: [] } } },
  },
};

test("the catalogue has the gateway's models and each agent's choices, and nothing else of the config", () => {
  const fallbacks = ["claude-cli/opus", "acme/misspelt"];
  expect(eventSchemas.model_catalogue.strict().parse(catalogueOf(CONFIG, ["acme/large"], true))).toEqual({
    models: ["acme/large", "claude-cli/opus", "local/qwen"],
    aliases: [{ alias: "Big", model: "acme/large" }],
    allowlist: ["acme/*"],
    agents: [
      { id: "main", isDefault: true, model: "acme/large", fallbacks },
      { id: "ops", isDefault: false, model: "local/qwen", fallbacks, allowlist: [] },
    ],
  });
});

test("names resolve as the gateway resolves them, and an agent's allowlist replaces the gateway's", () => {
  const catalogue = catalogueOf(CONFIG, ["acme/large", "other/large"], true);
  for (const name of ["BIG", "Acme/Large", "large", "acme/large@work"])
    expect(resolveModel(catalogue, name)).toBe("acme/large");
  expect([undefined, "ops"].map((agentId) => whyModelIsUnusable(catalogue, "local/qwen", agentId))).toEqual([
    "model_not_allowed",
    undefined,
  ]);
});

test("the keys of the model settings are the allowlist until the config is migrated", () => {
  const old = { agents: { defaults: { models: { "acme/large": {} } } } };
  const migrated = { ...old, meta: { migrations: { modelPolicyAllowlist: true } } };
  expect([old, migrated].map((config) => catalogueOf(config, [], true).allowlist)).toEqual([["acme/large"], []]);
});

test("the catalogue is asked for and reported once for each config, and a partial one is never reported", async () => {
  const [events, features] = [[], { hasCronAndModelHooks: true, hasModelPolicy: true }];
  let [config, calls] = [CONFIG, 0];
  const watcher = new CatalogueWatcher({ features, gatewayConfig: () => config, emit: (event) => events.push(event) });
  globalThis.fakeGatewayMethods = { "models.list": () => ({ models: [{ provider: "acme", id: `v${++calls}` }] }) };
  for (config of [CONFIG, CONFIG, {}]) await watcher.reportChanges();
  globalThis.fakeGatewayMethods = {};
  config = CONFIG;
  await watcher.reportChanges();
  expect(events.map(({ models }) => models)).toEqual([["acme/v1", "claude-cli/opus", "local/qwen"], ["acme/v2"]]);
});
