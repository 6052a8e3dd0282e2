import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "@playwright/test";
import { findPrometheus } from "@/scripts/prometheus.js";
import { shortRun, demoTest as test } from "../../browser/fixtures.ts";
import { launch, scratchDirectory } from "../../tidewatch.ts";

const GRAFANA = fileURLToPath(new URL("../../../grafana/", import.meta.url));
const VARIABLES = { $gateway: ".*", $job: ".*", $window: "1h", $__range: "24h" };
const ODD_NAME = 'a "quoted" \\ job\n界';

function promtool(args, input) {
  const { status, stdout, stderr } = spawnSync(findPrometheus("promtool"), args, {
    cwd: GRAFANA,
    input,
    encoding: "utf8",
  });
  expect(status, stdout + stderr).toBe(0);
}

async function startPrometheus(directory, targets, token) {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const address = `127.0.0.1:${probe.address().port}`;
  await new Promise((resolve) => probe.close(resolve));
  const config = {
    global: { scrape_interval: "2s", evaluation_interval: "2s" },
    rule_files: [join(GRAFANA, "alerts.yml")],
    scrape_configs: [{ job_name: "tidewatch", authorization: { credentials: token }, static_configs: targets }],
  };
  writeFileSync(join(directory, "prometheus.yml"), JSON.stringify(config));
  const flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", `--web.listen-address=${address}`];
  const running = launch(findPrometheus("prometheus"), flags, { cwd: directory });
  const api = async (path) => (await fetch(`http://${address}/api/v1/${path}`)).json();
  const query = async (expression) => {
    const filled = expression.replace(/\$\w+/g, (name) => VARIABLES[name]);
    const { data, error } = await api(`query?${new URLSearchParams({ query: filled })}`);
    if (error) throw new Error(`${error} in ${filled}`);
    return data.result.map(({ value }) => Number(value[1]));
  };
  return Object.assign(running, { api, query });
}

test("promtool passes the rules, and each fires when it should and not before", () => {
  promtool(["check", "rules", "alerts.yml"]);
  promtool(["test", "rules", "alerts.test.yml"]);
});

test("a real Prometheus scrapes the demo, and every query of the dashboard has data", async ({ server }) => {
  const { token } = await server.api("POST", "/tokens", { name: "prometheus", role: "viewer" });
  // The demo's own runs are minutes apart, and an increase needs a run between two scrapes.
  const instance = await server.addInstance("busy");
  const usage = { input: 10, output: 5, costUsd: 0.1 };
  const calls = [{ exitCode: 1 }, { action: "block" }];
  const work = () =>
    instance.send([
      ...shortRun(ODD_NAME, { calls, end: { status: "failed", model: "m", usage } }).map((event) => ({
        ...event,
        jobId: ODD_NAME,
      })),
      ...shortRun("good"),
    ]);
  await work();

  // The server is scraped as two targets, to imitate two replicas.
  const targets = ["one", "two"].map((name) => ({ targets: [new URL(server.url).host], labels: { instance: name } }));
  const scratch = scratchDirectory();
  const prometheus = await startPrometheus(scratch.path, targets, token);
  try {
    const poll = (expression) => expect.poll(() => prometheus.query(expression).catch(String), { timeout: 60_000 });
    const odd = `tidewatch_runs_total{status="failed", job_name=${JSON.stringify(ODD_NAME.replace("\n", " "))}}`;
    await poll(odd).toEqual([1, 1]);
    await work();
    await poll(odd).toEqual([2, 2]);
    const scraped = await server.request("GET", "/metrics", undefined, token);
    expect(scraped.headers.get("content-type")).toBe("text/plain; version=0.0.4; charset=utf-8");
    promtool(["check", "metrics"], await scraped.text());

    const { panels, templating } = JSON.parse(readFileSync(join(GRAFANA, "dashboard.json"), "utf8"));
    const rows = panels.filter(({ type }) => type === "row").map(({ title }) => title);
    expect(rows).toEqual(["Overview", "Performance", "Resources", "Errors"]);
    // The panel of logs reads Loki. telemetry/metrics.slow.test.ts checks its query.
    const metricPanels = panels.filter(({ type }) => type !== "logs");
    const queries = metricPanels.flatMap(({ title, targets: all = [] }) => all.map(({ expr }) => [title, expr]));
    for (const { name, query } of templating.list.filter(({ type }) => type === "query"))
      queries.push([
        name,
        query.replace(
          /^label_values\((.*), (\w+)\)$/,
          'count by ($2) ($1) and on ($2) {$2!="", __name__=~"tidewatch.+"}',
        ),
      ]);
    expect(queries).toHaveLength(35);
    // A scrape that times out on a busy machine hides every series until the next scrape, so each query is repeated.
    const hasData = (values) => values.length > 0 && values.every(Number.isFinite);
    for (const [title, expression] of queries)
      await expect.poll(async () => hasData(await prometheus.query(expression)), title).toBe(true);

    const openIncidents = async () => (await server.api("GET", "/incidents?state=open")).items.length;
    const [, incidents] = queries.find(([title]) => title === "Open incidents");
    await expect.poll(async () => (await prometheus.query(incidents))[0] - (await openIncidents())).toBe(0);
    const failed = (await server.api("GET", "/runs?status=failed&limit=500")).items.length;
    expect(failed).toBeGreaterThan(20);
    await poll('sum(tidewatch_runs_total{status="failed", instance="one"})').toEqual([failed]);

    const rules = (await prometheus.api("rules")).data.groups.flatMap((group) => group.rules);
    expect(rules.map(({ health }) => health)).toEqual(Array(10).fill("ok"));
    const names = new Set(rules.flatMap(({ query }) => query.match(/tidewatch_\w+/g)));
    // This series exists only after a correction, which the demo has none of. telemetry/metrics.slow.test.ts makes one.
    expect(names.delete("tidewatch_runs_withdrawn_total")).toBe(true);
    for (const name of names) await expect.poll(() => prometheus.query(name), name).not.toEqual([]);
  } finally {
    await prometheus.stop();
    scratch.remove();
  }
});
