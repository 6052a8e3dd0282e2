import { expect } from "@playwright/test";
import { open, test } from "./fixtures.ts";

const HOUR = 3_600_000;
const message = "1. `git pull`\n2. `python3 sync.py --all`\n3. `./publish.sh`";

test("the advice page shows each pipeline's next step or saving", { tag: "@slow" }, async ({
  admin,
  server,
  instance,
}) => {
  const define = (name, payload, everyMs) => {
    const definition = { name, enabled: true, schedule: { kind: "every", everyMs }, payload };
    return { ts: Date.now(), eventType: "job_changed", jobId: name, definition, digest: name + payload.kind };
  };
  const run = (runAtMs, fields) => ({
    ts: runAtMs + fields.durationMs,
    eventType: "cron_finished",
    jobId: "site-build",
    runAtMs,
    status: "ok",
    ...fields,
  });
  const names = ["docs-sync", "mirror-update", "site-build"];
  await instance.send([
    ...names.map((name, index) => define(name, { kind: "agentTurn", message }, (index + 1) * HOUR)),
    run(Date.now() - HOUR, { durationMs: 42_000, usage: { input: 9000, output: 300, costUsd: 0.25 } }),
  ]);
  const { items: jobs } = await server.api("GET", `/jobs?instance=${instance.id}`);
  const record = (name, state, problems) =>
    server.api("PUT", `/jobs/${jobs.find((job) => job.name === name).id}/pipeline`, {
      state,
      problems,
      file: `/home/ops/.openclaw/tidewatch-apply/workflows/${name}.lobster`,
    });
  await record("docs-sync", "drafted", ["Step step-2 runs sync.py, which does not exist."]);
  await record("mirror-update", "ready");
  await instance.send([define("site-build", { kind: "command", argv: ["lobster"] }, 3 * HOUR)]);
  await record("site-build", "converted");
  await instance.send([run(Date.now(), { durationMs: 800, payloadKind: "command" })]);

  await open(admin, `/jobs/advice?instance=${instance.id}`);
  await expect(admin.getByRole("region", { name: "Lobster pipelines" }).getByRole("listitem")).toHaveText([
    /^Ready.*mirror-update.*To convert the job, run tidewatch apply \w{8}/,
    /^Drafted.*docs-sync.*sync\.py, which does not exist/,
    /^Converted.*site-build.*Saved \$0\.25 over 1 successful run.*It took 42\.0 s, and now takes 800 ms/,
  ]);
});
