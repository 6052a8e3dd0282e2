import { createWriteStream, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { gunzipSync, gzipSync } from "node:zlib";
import { afterAll, expect, test } from "vitest";
import { closeDatabase, openDatabase } from "../client.ts";
import { applyMigrations, MIGRATION_COUNT, readMigrations } from "../migrate.ts";
import { emptyDatabaseUrl, MIGRATIONS } from "../testing/database.ts";
import { dumpDatabase } from "./dump.ts";
import { readBackup, verifyBackup } from "./read.ts";
import { restoreDatabase } from "./restore.ts";
import { contentsOf, execute } from "./testing/contents.ts";

const RELEASED = readMigrations(MIGRATIONS);
const VERSION_1 = fileURLToPath(new URL("testing/version-1.backup", import.meta.url));
const ABOUT = { release: "0.0.0", host: { name: "host", connections: {} } };

/** Schema features that a future migration might use, but no released migration does. */
const UNUSUAL = [
  `CREATE TABLE "hens" (id serial PRIMARY KEY, egg int, name text, weight float8, photo bytea,
    initial text GENERATED ALWAYS AS (left(name, 1)) STORED)`,
  `CREATE TABLE "eggs" (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, hen int REFERENCES hens)`,
  "ALTER TABLE hens ADD FOREIGN KEY (egg) REFERENCES eggs",
  "INSERT INTO hens (name) VALUES ('seeded'), ('seeded, and deleted later')",
  "CREATE FUNCTION lay() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO eggs (hen) VALUES (NEW.id); RETURN NULL; END $$",
  "CREATE TRIGGER lays AFTER INSERT ON hens FOR EACH ROW EXECUTE FUNCTION lay()",
  "CREATE SEQUENCE clucks",
];

const folder = mkdtempSync(join(tmpdir(), "tidewatch-backups-"));
afterAll(() => rmSync(folder, { recursive: true }));
let files = 0;

function withDatabase(url, use) {
  const db = openDatabase(url, 1);
  return use(db).finally(() => closeDatabase(db));
}

async function migratedDatabase(migrations, statements = "select") {
  const url = await emptyDatabaseUrl();
  await withDatabase(url, (db) => db.transaction((tx) => applyMigrations(tx, migrations)));
  await execute(url, statements);
  return url;
}

async function save(url, migrations = RELEASED) {
  const path = join(folder, `${++files}`);
  await withDatabase(url, (db) => dumpDatabase(db, migrations, ABOUT, createWriteStream(path)));
  return path;
}

function writeTempFile(content) {
  const path = join(folder, `${++files}`);
  writeFileSync(path, content);
  return path;
}

const restore = (path, url, { migrations = RELEASED, replaceExisting = false } = {}) =>
  withDatabase(url, (db) => readBackup(path, (backup) => restoreDatabase(db, migrations, backup, { replaceExisting })));

test("seeded rows, circular keys, triggers, sequences and unusual values are restored exactly", async () => {
  const migrations = [UNUSUAL];
  const source = await migratedDatabase(
    migrations,
    String.raw`delete from hens where id = 2;
    insert into hens (name, weight, photo) values (E'\n\\.\n', 0.1::float8 + 0.2, '\x005c2e0a'), ('\.', 'NaN', ''), ('\N', -0.0, null),
      (E'\t\r🐔', 5e-324, null), ('', null, null), (repeat('é', 700000), 1, null);
    update hens set egg = 1; select nextval('clucks')`,
  );
  await execute(source, `alter database ${new URL(source).pathname.slice(1)} set extra_float_digits = 0`);
  const path = await save(source, migrations);
  await execute(source, `alter database ${new URL(source).pathname.slice(1)} reset all`);

  const target = await migratedDatabase(migrations, "insert into hens (name) values ('replaced')");
  await restore(path, target, { migrations, replaceExisting: true });
  expect(await contentsOf(target)).toEqual(await contentsOf(source));
});

test("tags, routing, search rules, queued trajectories and n8n connections are restored exactly", async () => {
  const source = await migratedDatabase(
    RELEASED,
    `insert into escalation_timers values ('incident', now());
    insert into job_tags values ('job', '請求');
    insert into tag_rules values ('rule', 'billing', 'invoice*', null, now());
    insert into search_rules values ('search', 'Blocked', 'critical', 'tool=exec&q=a%20b', 'admin', now());
    insert into pending_trajectories (run_id, queued_at) values ('a', now()), ('b', now());
    insert into n8n_connections values ('n8n', 'http://127.0.0.1:5678', 'key', null, 30, now(), '{"open": {"7": {}}}')`,
  );
  const target = await emptyDatabaseUrl();
  await restore(await save(source), target);
  expect(await contentsOf(target)).toEqual(await contentsOf(source));
});

test("a backup in format version 1 is restored and then migrated", async () => {
  const target = await emptyDatabaseUrl();
  const later = [...RELEASED, ["ALTER TABLE runs ADD COLUMN shout text", "UPDATE runs SET shout = upper(status)"]];
  await restore(VERSION_1, target, { migrations: later });
  expect(await execute(target, "select tool_count, shout from runs order by 1")).toEqual([
    { tool_count: 1, shout: "OK" },
    { tool_count: 3, shout: "OK" },
  ]);
  const { rows } = await contentsOf(target);
  expect(rows.schema_migrations).toHaveLength(later.length);
  expect(rows.events_2026_12.length).toBeGreaterThan(0);
});

test("a database with an older schema is backed up unmigrated, and can be restored over a newer one", async () => {
  const source = await migratedDatabase(RELEASED.slice(0, 2), "insert into settings values ('kept', '1')");
  const before = await contentsOf(source);
  const path = await save(source);
  expect(await contentsOf(source)).toEqual(before);
  expect(await verifyBackup(path)).toMatchObject({ migrations: 2 });

  const target = await migratedDatabase(RELEASED, "insert into settings values ('replaced', '1')");
  await restore(path, target, { replaceExisting: true });
  expect((await contentsOf(target)).definitions).toEqual(
    (await contentsOf(await migratedDatabase(RELEASED))).definitions,
  );
  expect(await execute(target, "select name from settings where value = '1'")).toEqual([{ name: "kept" }]);
});

test("rows committed during a backup are not included in it", async () => {
  const migrations = [["CREATE TABLE a_large (text text)", "CREATE TABLE b_late (n int)"]];
  const source = await migratedDatabase(
    migrations,
    "insert into a_large select md5(n::text) from generate_series(1, 100000) n",
  );
  const before = await contentsOf(source);
  const chunks = [];
  const output = new Writable({
    write(chunk, _encoding, done) {
      if (chunks.push(chunk) === 1) execute(source, "insert into b_late values (1)").then(() => done(), done);
      else done();
    },
  });
  await withDatabase(source, (db) => dumpDatabase(db, migrations, ABOUT, output));

  const target = await emptyDatabaseUrl();
  await restore(writeTempFile(Buffer.concat(chunks)), target, { migrations });
  expect(await execute(source, "select from b_late")).toHaveLength(1);
  expect(await contentsOf(target)).toEqual(before);
});

test("a file is rejected if it is truncated, modified, not a backup or from a newer release", async () => {
  const text = readFileSync(VERSION_1, "utf8");
  const zipped = gzipSync(text);
  const expectRejection = (content, message) => expect(verifyBackup(writeTempFile(content))).rejects.toThrow(message);
  await verifyBackup(writeTempFile(zipped));
  for (let length = zipped.length - 1; length > 200; length -= 37)
    await expectRejection(zipped.subarray(0, length), "cut");
  for (const { index } of text.matchAll(/\n(?=.)/g)) await expectRejection(text.slice(0, index + 1), "cut short");
  await expectRejection(Buffer.from(zipped).fill(7, zipped.length - 8, zipped.length - 4), "damaged");
  await expectRejection(text.replace("\tok\t", "\tno\t"), "damaged");
  await expectRejection(text.replaceAll("\n", "\r\n"), "line ends");
  await expectRejection(text + text, "damaged");
  await expectRejection(text.replace('"version":1', '"version":{"toString":1}'), "damaged");
  for (const foreign of ["", "PGDMP", gzipSync('{"events":[]}\n')])
    await expectRejection(foreign, "not a Tidewatch backup");
  await expectRejection(text.replace('"version":1', '"version":2'), "newer Tidewatch");
  await expectRejection(text.replace(/"migrations":\d+/, `"migrations":${MIGRATION_COUNT + 1}`), "newer Tidewatch");
});

test("a restore that fails at any stage leaves the existing data unchanged", async () => {
  const target = await migratedDatabase(RELEASED, "insert into settings values ('precious', '1')");
  const before = await contentsOf(target);
  const text = readFileSync(VERSION_1, "utf8");
  await expect(restore(VERSION_1, target)).rejects.toThrow("--replace");
  for (const [content, message] of [
    [text.slice(0, text.indexOf("\tok\t")), "cut short"],
    [text.replace("\tok\t", "\tok\t\t"), "extra data"],
    [text.replace("\tok\t", "\tno\t"), "damaged"],
  ])
    await expect(restore(writeTempFile(content), target, { replaceExisting: true })).rejects.toThrow(message);
  await expect(
    restore(VERSION_1, target, { replaceExisting: true, migrations: [...RELEASED, ["?"]] }),
  ).rejects.toThrow();
  expect(await contentsOf(target)).toEqual(before);
});

test("another application's tables and views are neither backed up nor dropped", async () => {
  const url = await migratedDatabase(
    RELEASED,
    "create table orders (id serial, item text); insert into orders values (1, 'tea')",
  );
  const path = await save(url);
  expect(gunzipSync(readFileSync(path)).toString()).not.toContain("orders");
  const before = await contentsOf(url);
  await restore(path, url, { replaceExisting: true });
  expect(await contentsOf(url)).toEqual(before);

  await execute(url, "create view failures as select id from runs");
  await expect(restore(path, url, { replaceExisting: true })).rejects.toThrow("other objects depend");
});
