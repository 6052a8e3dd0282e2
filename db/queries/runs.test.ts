import { expect, test } from "vitest";
import { createTestInstance, T0 } from "@/ingest/testing/source.ts";
import { testDatabase } from "../testing/database.ts";
import { RUN_SORTS, runQuerySchema } from "./run-query.ts";
import { listRuns } from "./runs.ts";

const db = await testDatabase();
const source = await createTestInstance(db);

// Many runs have the same start time, as hourly jobs do, and some have not ended.
await source.send(
  Array.from({ length: 23 }, (_, n) => {
    const identity = { runId: `run${n}`, sessionId: n % 4 ? `agent:main:cron:Job-${n % 4}` : "chat" };
    const ts = T0 + (n % 3) * 60_000;
    const usage = n % 2 ? { input: n % 5, output: 1, costUsd: (n % 3) / 10 } : undefined;
    return [
      { eventType: "before_agent_start", ts, ...identity },
      ...(n % 5
        ? []
        : [
            { eventType: "policy_block", ts, ...identity },
            { eventType: "tool_call", toolName: "exec", exitCode: 1, ts, ...identity },
          ]),
      ...(n % 7
        ? [
            {
              eventType: "agent_end",
              ts: ts + (n % 4) * 1001,
              error: n === 1 ? "100% ÜBER_quota" : undefined,
              usage,
              ...identity,
            },
          ]
        : []),
    ];
  }).flat(),
);

test.each(
  RUN_SORTS.flatMap((sort) => [
    [sort, "asc"],
    [sort, "desc"],
  ]),
)("paging by %s %s returns every run once, in order", async (sort, order) => {
  const paged = [];
  let cursor: string | undefined;
  do {
    const page = await listRuns(db, runQuerySchema.parse({ sort, order, limit: 4, cursor }));
    paged.push(...page.items);
    cursor = page.nextCursor;
  } while (cursor);
  expect(paged).toHaveLength(23);
  expect(paged).toEqual(await source.runs({ sort, order }));
});

test.each(["asc", "desc"])("unknown values come last in %s order", async (order) => {
  const durations = (await source.runs({ sort: "durationMs", order })).map(({ durationMs }) => durationMs);
  const known = durations.filter((duration) => duration !== null).sort((a, b) => (order === "asc" ? a - b : b - a));
  expect(durations).toEqual([...known, null, null, null, null]);
});

test.each([
  [{ status: "running,failed" }, 5],
  [{ kind: "interactive" }, 6],
  [{ job: "Job-1" }, 6],
  [{ job: "nothing" }, 0],
  [{ cause: "quota" }, 1],
  [{ flag: "suspect,loop" }, 4],
  [{ from: "2026-12-20T04:01:00+01:00", to: "2026-12-20T03:02:00Z" }, 8],
  [{ q: "job-2" }, 6],
  [{ q: "über_" }, 1],
  [{ q: "%" }, 1],
  [{ q: "'; drop table runs; --" }, 0],
])("the filter %j matches %i runs", async (filter, count) => {
  expect(await source.runs(filter)).toHaveLength(count);
});

test("a filter by cause finds a successful run whose delivery failed", async () => {
  const other = await createTestInstance(db);
  const finish = { eventType: "cron_finished", jobId: "digest", ts: T0 + 1000, runAtMs: T0, durationMs: 1000 };
  await other.send([{ ...finish, status: "ok", deliveryStatus: "not-delivered", deliveryError: "chat not found" }]);
  expect(await other.runs({ cause: "quota,delivery" })).toMatchObject([{ status: "ok", cause: "delivery" }]);
});

test("a cursor is rejected if it is invalid or belongs to another sort order", async () => {
  const { nextCursor } = await listRuns(db, runQuerySchema.parse({ limit: 1 }));
  expect(runQuerySchema.safeParse({ cursor: "abc" }).error.issues[0].message).toContain("Not a cursor");
  expect(runQuerySchema.safeParse({ cursor: nextCursor, sort: "job" }).error.issues[0].message).toContain(
    "another sort order",
  );
});
