import { describe, expect, test } from "vitest";
import { checkInstance } from "@/health/check.ts";
import { openApi } from "./api.ts";
import { CORRECTIONS } from "./corrections.ts";
import {
  migrated,
  packedDatabase,
  readFixture,
  recordedBody,
  releasedDatabase,
  restoredDatabase,
  VERSIONS,
} from "./fixtures.ts";

const UPGRADES = {
  "migrated database": async (fixture) => migrated(await releasedDatabase(fixture)),
  "restored backup": restoredDatabase,
  "packed database": packedDatabase,
};

describe.each(VERSIONS.flatMap((version) => Object.keys(UPGRADES).map((upgrade) => [upgrade, version])))(
  "the %s of version %s",
  (upgrade, version) => {
    const fixture = readFixture(version);
    const runs = recordedBody(fixture, "/runs").items;
    const liveRuns = runs.filter(({ instanceId }) => instanceId === fixture.instanceId);
    const open = async () => openApi(await UPGRADES[upgrade](fixture), fixture.recordedAt);

    test("gives the responses that the release gave", async () => {
      expect(runs.map(({ status }) => status)).toEqual(expect.arrayContaining(["ok", "failed", "running"]));
      await (await open()).expectResponses(fixture.responses);
    });

    test("accepts the old ingest key, token, password, session and ping URL, with their old roles", async () => {
      const api = await open();
      const event = { eventType: "agent_end", runId: "new", ts: fixture.recordedAt };
      expect(await api.ingest(fixture.ingestKey, [event])).toMatchObject({ accepted: 1 });

      const statusOf = async (path, options) => (await api.request("GET", `/api/v1${path}`, options)).status;
      const accessOf = async (options) => [
        await statusOf("/runs", options),
        await statusOf("/channels", options),
        await statusOf("/users", options),
      ];
      expect(await accessOf({ key: fixture.token })).toEqual([200, 403, 403]);
      expect(await accessOf({ key: `${fixture.token}x` })).toEqual([401, 401, 401]);
      expect(await accessOf({ headers: { cookie: fixture.cookie } })).toEqual([200, 200, 403]);
      const signedIn = await api.request("POST", "/api/v1/session", { body: fixture.user });
      const [cookie] = signedIn.headers.getSetCookie()[0].split(";");
      expect(await accessOf({ headers: { cookie } })).toEqual([200, 200, 403]);

      expect((await api.request("GET", `${fixture.pingPath}/fail`, { headers: {} })).status).toBe(200);
      const { jobId } = runs.find(({ jobName }) => jobName === "Nightly backup");
      expect((await api.get(`/runs?job=${jobId}`)).items).toMatchObject([{ status: "failed" }, { status: "ok" }]);
    });

    test("treats every stored event as a duplicate when it is sent again", async () => {
      const api = await open();
      const events = liveRuns.flatMap(({ id }) => recordedBody(fixture, `/runs/${id}/events`).items);
      expect(await api.ingest(fixture.ingestKey, events)).toEqual({
        accepted: 0,
        duplicates: events.length,
        rejected: [],
      });
      expect(await api.get("/runs")).toMatchObject({ items: runs });
    });

    test("adds a late event to its stored run, and keeps the rest of the run", async () => {
      const api = await open();
      const finished = liveRuns.filter(({ status }) => status !== "running");
      const late = finished.map(({ id }) => {
        const { runId, ts } = recordedBody(fixture, `/runs/${id}/events`).items.find((event) => event.runId);
        return { eventType: "tool_call", id: `late-${id}`, runId, ts, toolName: "web_search", toolCallId: "late" };
      });
      expect(await api.ingest(fixture.ingestKey, late)).toMatchObject({ accepted: finished.length });
      expect((await api.get("/runs")).items).toHaveLength(runs.length);
      for (const run of finished) {
        const { id, jobId, status, startedAt, endedAt, inputTokens, costUsd, toolCount, eventCount } = run;
        expect(await api.get(`/runs/${id}`)).toMatchObject({
          ...{ id, jobId, status, startedAt, endedAt, inputTokens, costUsd },
          ...CORRECTIONS[run.summary],
          toolCount: toolCount + 1,
          eventCount: eventCount + 1,
        });
      }
    });

    test("applies a stored assertion to a new run, and adds to the stored audit log", async () => {
      const api = await open();
      const now = fixture.recordedAt;
      const run = { runId: "new", jobId: "morning-brief", runAtMs: now - 1000, ts: now };
      await api.ingest(fixture.ingestKey, [
        { ...run, eventType: "turn_end", status: "ok", final: true, totals: { tools: 0, toolErrors: 0, blocks: 0 } },
        { ...run, eventType: "cron_finished", status: "ok", summary: "There was nothing to send." },
      ]);
      await checkInstance(api.db, fixture.instanceId, now);
      expect((await api.get("/incidents?state=open")).items).toContainEqual(
        expect.objectContaining({ rule: "assertion", severity: "critical" }),
      );

      await api.call("PATCH", "/rules", { body: { graceMinutes: 10 } });
      expect((await api.get("/audit")).items.slice(1)).toMatchObject(recordedBody(fixture, "/audit").items);
    });
  },
);
