import { gzipSync } from "node:zlib";
import fc from "fast-check";
import sqlite from "node-sqlite3-wasm";
import { expect, test, vi } from "vitest";
import { envelopeSchema, eventSchemas } from "@/contract/events.ts";
import { testDatabase } from "@/db/testing/database.ts";
import { prepareBatch } from "./ingest.ts";
import { readBatch } from "./parsing/batch.ts";
import { finished, importTree, job, lines } from "./testing/history-files.ts";
import { createTestInstance, T0 } from "./testing/source.ts";

const db = await testDatabase();
const PROPERTY_OPTIONS = { seed: 13, numRuns: Number(process.env.PROPERTY_RUNS ?? 40) };

const unexpectedValue = fc.oneof(
  fc.constantFrom(null, true, "", "a", "\0", "\ud800", "ok", "cron", -1, 0, 0.5, 2 ** 31, 1e300, T0, [], [null], {}),
  fc.constantFrom({ toString: 1 }, [{ toString: 1 }], { message: {} }, { kind: {} }, "__proto__", "constructor"),
  fc.jsonValue({ maxDepth: 2 }),
);

/** Random JSON is rejected by the first check, so this generates valid records with a few corrupted fields. */
const corrupted = (valid, fields) =>
  fc
    .tuple(valid, fc.dictionary(fc.constantFrom(...fields), unexpectedValue, { minKeys: 1, maxKeys: 2 }))
    .map(([record, damage]) => ({ ...record, ...damage }));

const VALID = { ts: T0, runId: "r", jobId: "j", runAtMs: T0, toolName: "exec", status: "ok", outcome: "ok", count: 1 };
const event = fc.oneof(
  ...Object.entries(eventSchemas).map(([eventType, { shape }]) =>
    corrupted(fc.constantFrom({ ...VALID, eventType }, { ...VALID, eventType, bootId: "b", seq: 1, job: job("j") }), [
      ...Object.keys({ ...envelopeSchema.shape, ...shape }),
      "ts",
    ]),
  ),
);

test("every event of a batch is stored or rejected with a reason, whatever its fields contain", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(event, { minLength: 40, maxLength: 40 }), fc.boolean(), async (events, isMisencoded) => {
      const body = Buffer.from(lines([...events, { error: "é" }]), isMisencoded ? "latin1" : "utf8");
      const { accepted, duplicates, rejected } = await (await createTestInstance(db)).send(await readBatch(body));
      expect(accepted + duplicates + rejected.length).toBe(events.length + 1);
    }),
    { ...PROPERTY_OPTIONS, endOnFailure: true },
  );
});

test("an event with very many fields or values is rejected without affecting the others", async () => {
  const valid = { ...VALID, eventType: "tool_call" };
  const wide = { ...valid, ...Array(1000).fill(0) };
  expect(
    await (await createTestInstance(db)).send([wide, { ...valid, args: Array(200_000).fill(0) }, valid]),
  ).toMatchObject({
    accepted: 1,
    rejected: [{ reason: "The event has over 1000 fields." }, { reason: "The event holds over 200000 JSON values." }],
  });
});

test("redacting a large batch yields to the event loop", async () => {
  const args = "token=a ".repeat(480);
  const items = Array.from({ length: 2000 }, (_, n) => ({ ...VALID, eventType: "tool_call", id: `${n}`, args }));
  const readLast = vi.fn();
  const last = Object.defineProperty({}, "eventType", { enumerable: true, get: readLast });
  const preparing = prepareBatch(db, { id: "unused", salt: "salt" }, [...items, last], T0);
  expect(readLast).not.toHaveBeenCalled();
  await preparing;
  expect(readLast).toHaveBeenCalled();
});

const RUN_FIELDS = "summary error usage model provider sessionKey deliveryStatus jobName nextRunAtMs delivered".split(
  " ",
);
const LOG_LINE = { timestamp: T0, event: "tool_call_failed", sessionId: "s", tool: "exec", duration: 1, error: "x" };
const record = fc.oneof(
  corrupted(fc.constant(finished("j", T0)), [...Object.keys(finished("j", T0)), ...RUN_FIELDS]),
  corrupted(fc.constant(job("j")), [...Object.keys(job("j")), "state", "delivery", "agentId", "updatedAtMs"]).map(
    (definition) => ({ version: 1, jobs: [definition] }),
  ),
  corrupted(fc.constant(LOG_LINE), [...Object.keys(LOG_LINE), "tokenUsage", "exitCode", "trigger", "jobs", "entries"]),
  event,
);

test("an import ends with a summary, whatever its records contain", async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(record, { minLength: 30, maxLength: 30 }), async (records) => {
      await importTree(db, (await createTestInstance(db)).id, { "saved.jsonl": lines(records) });
    }),
    { ...PROPERTY_OPTIONS, endOnFailure: true },
  );
});

const DEEP = "[".repeat(9000) + "]".repeat(9000);
const TABLE = "CREATE TABLE cron_jobs (job_json text);\n";
const ENDLESS = "with recursive n(x) as (values('{}') union all select x from n) select x as job_json from n";

test.each([
  [
    "deep nesting after a JSON5 single-quoted string",
    "a.json",
    `{eventType:'"',args:${DEEP}}`,
    "nested deeper than 512",
  ],
  ["very many values", "a.json.gz", gzipSync(`[${"{},".repeat(5_000_000)}0]`), "over 3000000 JSON values"],
  ["a gzip bomb", "a.jsonl.gz", gzipSync(`${" ".repeat(9999)}\n`.repeat(10_000)), "over 200 times its size"],
  ["a gzip bomb of a database", "a.sqlite.gz", gzipSync(`SQLite format 3${"\0".repeat(1e8)}`), "over 200 times"],
  ["a dump with an endless query", "a.sql", `${TABLE}INSERT INTO cron_jobs ${ENDLESS};\n`, "not a plain dump"],
  ["a database with an endless view", "a.sqlite", withEndlessView, "no cron tables"],
])("a file with %s is skipped", async (_name, file, content, reason) => {
  const { skipped } = await importTree(db, (await createTestInstance(db)).id, { [file]: content }, { paths: [file] });
  expect(skipped).toMatchObject([{ reason: expect.stringContaining(reason) }]);
});

function withEndlessView(path) {
  const file = new sqlite.Database(path);
  file.exec(`create view cron_jobs as ${ENDLESS}`);
  file.close();
}
