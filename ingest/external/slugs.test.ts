import { expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { readJobRules } from "@/health/settings.ts";
import { requirePingKey } from "@/server/http/ping-keys.ts";
import { ingest } from "../ingest.ts";
import { T0 } from "../testing/source.ts";
import {
  createExternalJob,
  definitionEvent,
  externalInstance,
  newExternalJobSchema,
  removeExternalJob,
} from "./jobs.ts";
import { recordPing } from "./pings.ts";
import { MAX_CREATED_JOBS, readSharedPingKey, rotateSharedPingKey } from "./slugs.ts";

const db = await testDatabase();
let now = T0;
const ping = (slug, more) =>
  recordPing(db, { key: "unused", slug, readBody: async () => Buffer.from(""), ...more }, ++now).then(
    ({ hasCreatedJob }) => (hasCreatedJob ? "created" : "ok"),
    ({ code }) => code,
  );
const create = (slug, more) => ping(slug, { mayCreate: true, ...more });
const jobsNamed = (name) => db.$client`select * from jobs where name = ${name} and not removed`;
const settings = (name) => newExternalJobSchema.parse({ name, schedule: { kind: "cron", expr: "@daily" } });

test("the shared key is made once, and only the latest is accepted", async () => {
  const [key, same] = await Promise.all([readSharedPingKey(db), readSharedPingKey(db)]);
  expect(same).toBe(key);
  await requirePingKey(db, key);
  await requirePingKey(db, await rotateSharedPingKey(db));
  await expect(requirePingKey(db, key)).rejects.toThrow("No job");
});

test("simultaneous first pings create one job, with the defaults of Healthchecks", async () => {
  expect(await ping("backup")).toBe("not_found");
  expect((await Promise.all([1, 2, 3].map(() => create("backup")))).sort()).toEqual(["created", "ok", "ok"]);
  const [job, ...others] = await jobsNamed("backup");
  expect([job.definition.schedule.everyMs, others, await readJobRules(db, job.id)]).toEqual([
    86_400_000,
    [],
    { graceMinutes: 60 },
  ]);
  expect(await ping("backup", { signal: "3" })).toBe("ok");
  expect(await db.$client`select 1 from runs where job_id = ${job.id} and status = 'failed'`).toHaveLength(1);
  await removeExternalJob(db, job.id, ++now);
  expect([await ping("backup"), await create("backup")]).toEqual(["not_found", "created"]);
});

test("a bad slug or signal creates nothing", async () => {
  for (const slug of ["", "Backup", "a.b", "a".repeat(101)]) expect(await create(slug)).toBe("invalid_request");
  expect([await create("typo", { signal: "strat" }), await jobsNamed("typo")]).toEqual(["invalid_request", []]);
});

test("a job that was added by hand answers to the slug of its name, unless another has the same", async () => {
  await createExternalJob(db, settings("Nächtliche Kopie (DB)"), ++now);
  expect(await create("nachtliche-kopie-db")).toBe("ok");
  await createExternalJob(db, settings("nachtliche kopie db"), ++now);
  expect(await create("nachtliche-kopie-db")).toBe("conflict");
});

test("pings create no more jobs than the limit, and the existing ones keep working", async () => {
  const events = Array.from({ length: MAX_CREATED_JOBS }, (_, n) =>
    definitionEvent(`slug:${n}`, settings(`${n}`), now),
  );
  await ingest(db, await externalInstance(db, now), events, now);
  expect([await create("one-more"), await create("7")]).toEqual(["forbidden", "ok"]);
});
