import { expect } from "@playwright/test";
import { ADMIN_TOKEN, tidewatch } from "../tidewatch.ts";
import { shortRun, test } from "./fixtures.ts";
import { expectUsablePage } from "./page-checks.ts";

const NAME = "Café 100%/day";
const EDIT = "Its prompt was edited: “reports/daily.md” became “<b>reports/weekly.md</b>”.";
const FAILED = { success: false, error: "The report folder is missing" };

const definition = (ago, message) => ({
  eventType: "job_changed",
  ts: Date.now() - ago * 1000,
  jobId: "brief",
  digest: message,
  definition: { name: NAME, enabled: true, payload: { kind: "agentTurn", message } },
});

test("the command, the job's page and the incident's page name the edit that broke a job", { tag: "@slow" }, async ({
  admin: page,
  instance,
  server,
}) => {
  await instance.send([
    definition(9000, "Read reports/daily.md and sum it up."),
    ...shortRun("brief", { ago: 7200, calls: [{ args: { command: "cat reports/daily.md" } }] }),
    definition(3600, "Read <b>reports/weekly.md</b> and sum it up."),
    ...shortRun("brief", {
      calls: [{ args: { command: "cat reports/weekly.md" }, error: "No such file" }],
      end: FAILED,
    }),
  ]);
  const incidents = async () => (await server.api("GET", `/incidents?instance=${instance.id}`)).items;
  await expect.poll(incidents).toHaveLength(1);
  const [{ id, jobIds }] = await incidents();

  const why = (...args) => tidewatch(["why", ...args, "--url", server.url, "--key", ADMIN_TOKEN]).exited;
  const { code, stdout } = await why(NAME, "--instance", instance.name);
  expect(stdout).toContain(EDIT);
  expect(stdout).toContain(`${server.url}/jobs/${jobIds[0]}`);
  expect(code).toBe(0);
  expect(await why("no-such-thing")).toMatchObject({ code: 1, stderr: expect.stringContaining("There is no job") });

  const panel = page.getByRole("region", { name: "Why it broke" });
  for (const path of [`/jobs/${jobIds[0]}`, `/incidents/${id}`]) {
    await expectUsablePage(page, path);
    await expect(panel.getByRole("heading")).toHaveText("It broke after an edit of its prompt.");
    await expect(panel).toContainText(EDIT);
  }
  await panel.getByRole("link", { name: "Compare" }).first().click();
  await expect(page.getByText("payload.message")).toBeVisible();
});
