import { expect } from "@playwright/test";
import { demoTest as test } from "../browser/fixtures.ts";
import { checkedClient } from "../browser/openapi-client.ts";

test("the responses for a whole fleet match the OpenAPI document", async ({ server }) => {
  const { call } = await checkedClient(server);
  for (const route of ["overview", "schedule", "tools", "usage", "report", "jobs", "advice", "providers"])
    await call(`GET /${route}`);
  for (const status of ["ok", "failed,timed_out,interrupted", "skipped,missed,running"])
    await call("GET /runs", { query: { status, limit: 500 } });
  for (const { id } of (await call("GET /instances")).items)
    await call("GET /instances/{id}/trends", { id, query: { range: "30d" } });
  const { items: incidents } = await call("GET /incidents");
  const [goodRun] = (await call("GET /runs", { query: { status: "ok", tool: "exec", limit: 1 } })).items;
  expect(incidents.length).toBeGreaterThan(4);
  for (const { id, jobIds, runIds } of incidents.filter(
    (incident) => incident.runIds.length > 0 && incident.jobIds.length > 0,
  )) {
    await call("GET /incidents/{id}", { id });
    for (const part of ["", "/history", "/diagnosis"]) await call(`GET /jobs/{id}${part}`, { id: jobIds[0] });
    for (const part of ["timeline", "export"]) await call(`GET /runs/{id}/${part}`, { id: runIds[0] });
    // Not every job of the demo has had a good run to compare with.
    await call("GET /runs/{id}/comparison", { id: runIds[0], query: { with: goodRun.id } });
  }
});
