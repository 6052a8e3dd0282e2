import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "@playwright/test";
import { boot, T0 } from "@/ingest/testing/source.ts";
import { startCollector } from "@/telemetry/testing/collector.ts";
import { outline, SAMPLE_RUN_OUTLINE, sampleRun } from "@/telemetry/testing/known-runs.ts";
import { databaseUrlOf } from "../tidewatch.ts";
import { open, shortRun, signIn, serverTest as test } from "./fixtures.ts";
import { expectAccessible, expectUsablePage } from "./page-checks.ts";

const LONG_WAIT = { timeout: 60_000 };

/** The events of the sample run, shifted to begin at `start`. */
const sampleRunAt = (start) =>
  sampleRun(boot(`boot-${start}`), start).map((event) => ({ ...event, ts: event.ts - T0 + start }));

function traceAt(collector, start) {
  const root = collector.runSpans().find((span) => span.start === start);
  const spans = collector.traces.filter(({ traceId }) => traceId === root?.traceId);
  return outline([...new Map(spans.map((span) => [span.spanId, span])).values()], start);
}

async function goodRuns(server) {
  const text = await (await server.request("GET", "/metrics")).text();
  return Number(/^tidewatch_runs_total\{.*"Daily brief".*status="ok"\} (\d+)/m.exec(text)?.[1]);
}

test("every trace arrives complete despite an outage and a kill -9, and two replicas report equal counts", {
  tag: "@slow",
}, async ({ own }) => {
  test.slow();
  const collector = await startCollector({ authorization: "Bearer s3cret-token" });
  const env = {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_HEADERS: "Authorization=Bearer%20s3cret-token",
    OTEL_SERVICE_NAME: "fleet",
    OTEL_METRIC_EXPORT_INTERVAL: "1000",
    OTEL_TRACES_SAMPLER: "always_off",
  };
  const first = await own.start({ env });
  const instance = await first.addInstance("gateway");
  const starts = [5, 4, 3, 2, 1].map((minutes) => Date.now() - minutes * 60_000);
  await instance.send(sampleRunAt(starts[0]));
  await expect.poll(() => traceAt(collector, starts[0])).toEqual(SAMPLE_RUN_OUTLINE);
  const [run] = (await instance.runs()).filter(({ jobId }) => jobId);
  expect(collector.runSpans().find(({ parentId }) => !parentId)).toMatchObject({
    resource: { "service.name": "fleet" },
    attributes: {
      "gen_ai.usage.input_tokens": 2300,
      "tidewatch.instance.name": "gateway",
      "tidewatch.run.url": `${first.url}/runs/${run.id}`,
    },
  });

  await collector.close();
  await instance.send(sampleRunAt(starts[1]));
  const traces = async (server) => (await server.api("GET", "/telemetry")).signals[0];
  await expect.poll(() => traces(first)).toMatchObject({ waiting: 2, lastError: "No connection: ECONNREFUSED" });

  // The server is killed with one export request in progress, just after it has acknowledged a run.
  collector.decide = ({ signal }) => (signal === "traces" ? "hang" : undefined);
  await collector.reopen();
  await expect
    .poll(() => collector.requests.some(({ signal, status }) => signal === "traces" && !status), LONG_WAIT)
    .toBe(true);
  await instance.send(sampleRunAt(starts[2]));
  const { stdout, stderr } = await first.stop("SIGKILL");
  expect(stdout + stderr).not.toContain("s3cret");
  collector.decide = () => undefined;

  const second = await own.start({ env });
  const databaseUrl = databaseUrlOf(own.directory);
  const replica = await own.start({ env: { ...env, DATABASE_URL: databaseUrl } }, join(own.directory, "replica"));
  await second.api("POST", "/ingest", sampleRunAt(starts[3]), instance.key);
  await replica.api("POST", "/ingest", sampleRunAt(starts[4]), instance.key);
  await expect
    .poll(() => starts.map((start) => traceAt(collector, start)), LONG_WAIT)
    .toEqual(starts.map(() => SAMPLE_RUN_OUTLINE));
  await expect.poll(() => traces(replica)).toMatchObject({ waiting: 0, refused: 0 });
  expect(collector.traces).toHaveLength(starts.length * SAMPLE_RUN_OUTLINE.length);
  expect([await goodRuns(second), await goodRuns(replica)]).toEqual([5, 5]);

  const pushed = () =>
    collector.metrics.filter(
      ({ name, attributes }) =>
        name === "tidewatch_runs_total" && attributes.job_name === "Daily brief" && attributes.status === "ok",
    );
  await expect.poll(() => pushed().at(-1)?.value, LONG_WAIT).toBe(5);
  const values = pushed().map(({ value }) => value);
  expect(values).toEqual(values.toSorted());
  expect(new Set(pushed().map(({ since, resource }) => JSON.stringify([since, resource]))).size).toBe(1);
  await expect
    .poll(() => collector.logs.filter(({ event }) => event === "tidewatch.tool.blocked"), LONG_WAIT)
    .toHaveLength(5);
  expect((await second.request("PATCH", "/api/v1/telemetry", { collector: null })).status).toBe(409);
  await replica.stop();
  await collector.close();
});

test("an admin sets up Grafana Cloud, sees why it fails, fixes it, and follows a run to its trace", {
  tag: "@slow",
}, async ({ own, page }) => {
  const collector = await startCollector({ authorization: `Basic ${btoa("424242:glc_right")}` });
  const server = await own.start();
  const instance = await server.addInstance("gateway");
  await signIn(page.context(), server, "admin");
  await open(page, `${server.url}/settings/telemetry`);
  await expect(page.getByText("Nothing is exported.")).toBeVisible();
  const setUp = async (button, token) => {
    await page.getByRole("button", { name: button }).click();
    const dialog = page.getByRole("dialog");
    await dialog.getByLabel("OTLP endpoint").fill(`${collector.url}/otlp`);
    await dialog.getByLabel("Instance ID").fill("424242");
    await dialog.getByLabel("Token").fill(token);
    await expectAccessible(page, "the collector's dialog");
    await dialog.getByRole("button", { name: "Save" }).click();
    await page.getByRole("button", { name: "Send a test" }).click();
  };
  await setUp("Set up a collector", "glc_wrong");
  await expect(page.getByText("The test of traces, metrics, logs failed. HTTP 401")).toBeVisible();
  await instance.send(shortRun("nightly"));
  await expect(page.getByRole("cell", { name: /Last error.*HTTP 401/ }).first()).toBeVisible();
  await expectUsablePage(page, `${server.url}/settings/telemetry`);

  await setUp("Change", "glc_right");
  await expect(page.getByText("The collector accepted the test.")).toBeVisible();
  await expect
    .poll(() => collector.traces.map(({ name }) => name).sort())
    .toEqual(["Tidewatch test", "invoke_agent nightly"]);
  await expect(page.getByRole("row", { name: /^Traces/ })).not.toContainText("None yet");
  await page.getByRole("button", { name: "Export history" }).click();
  await page.getByRole("button", { name: "Export", exact: true }).click();
  await expect(page.getByText("Queued 1 run.")).toBeVisible();
  await page.getByRole("button", { name: "Done" }).click();
  await page.getByLabel("Grafana URL").fill("https://acme.grafana.net");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page.getByText("Saved.")).toBeVisible();
  expect(await (await page.request.get(page.url())).text()).not.toContain("glc_");

  const [run] = await instance.runs();
  await expectUsablePage(page, `${server.url}/runs/${run.id}`);
  await expect(page.getByRole("link", { name: "Trace in Grafana" })).toHaveAttribute(
    "href",
    new RegExp(`^https://acme.grafana.net/explore\\?.*${collector.runSpans()[0].traceId}`),
  );
  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: "ATIF trajectory" }).click();
  const trajectory = JSON.parse(readFileSync(await (await downloading).path(), "utf8"));
  expect(trajectory).toMatchObject({ schema_version: "ATIF-v1.7", trajectory_id: run.id, steps: [{ step_id: 1 }] });

  collector.decide = ({ signal }) => (signal === "traces" ? { status: 400 } : undefined);
  await instance.send(shortRun("refused"));
  await page.goto(`${server.url}/settings/telemetry`);
  await expect(page.getByRole("button", { name: /^Resend \d rejected/ })).toBeVisible();
  await collector.close();
});

test("each settled run's ATIF file reaches the folder, despite a missing folder and a restart", {
  tag: "@slow",
}, async ({ own, page }) => {
  const folder = join(own.directory, "atif", "runs");
  const server = await own.start({ flags: ["--atif-dir", folder] });
  const instance = await server.addInstance("gateway");
  await instance.send(shortRun("first", { ago: 60 }));
  const [{ id }] = await instance.runs();
  await expect.poll(() => readdirSync(folder), LONG_WAIT).toEqual([`run-${id}.atif.json`]);
  const download = await server.request("GET", `/api/v1/runs/${id}/trajectory`);
  expect(readFileSync(join(folder, `run-${id}.atif.json`), "utf8")).toBe(await download.text());

  rmSync(folder, { recursive: true });
  await instance.send(shortRun("second", { ago: 30 }));
  await signIn(page.context(), server, "admin");
  await open(page, `${server.url}/settings/telemetry`);
  await expect(page.getByText("The folder does not exist")).toBeVisible(LONG_WAIT);
  await server.stop();
  await own.start({ env: { TIDEWATCH_ATIF_DIR: folder } });
  await expect.poll(() => readdirSync(folder), LONG_WAIT).toEqual([expect.stringMatching(/^run-\w+\.atif\.json$/)]);
});
