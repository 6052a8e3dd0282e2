import { sql } from "drizzle-orm";
import { boolean, doublePrecision, integer, jsonb, pgTable, text } from "drizzle-orm/pg-core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { insertRows, upsertRows, upsertStatement, whileWriting, writeTogether } from "./bulk.ts";
import { instant, span } from "./columns.ts";
import { columnsOf, readTogether, rowsOf } from "./read-together.ts";
import { testDatabase } from "./testing/database.ts";

const db = await testDatabase();
const samples = pgTable("samples", {
  id: integer().primaryKey(),
  name: text(),
  names: text().array(),
  amount: doublePrecision(),
  isOn: boolean(),
  details: jsonb(),
  at: instant(),
  period: span(),
});
await db.$client`create table samples (
  id int primary key, name text, names text[], amount float8, is_on bool, details jsonb, at timestamptz(3), period int8range)`;

/** The pieces have a meaning in Postgres's array syntax or in JSON. */
const texts = fc.string({
  unit: fc.constantFrom("a", "null", "NULL", ..."\"\\{}[],' \n\t\u0001é😀", "\\n", "\\u0041"),
  maxLength: 4,
});
const times = fc.integer({ min: 0, max: 253_402_300_799_999 });
const values = fc.record(
  {
    name: fc.option(texts),
    names: fc.option(fc.array(texts, { maxLength: 3 })),
    amount: fc.option(fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0)),
    isOn: fc.option(fc.boolean()),
    details: fc.option(fc.record({ text: texts, list: fc.array(fc.option(fc.integer())) }, { noNullPrototype: true })),
    at: fc.option(times),
    period: fc.option(times.map((from) => [from, from + (from % 3)])),
  },
  { noNullPrototype: true },
);

test("any values are read back as they were written", async () => {
  const property = fc.asyncProperty(fc.array(values, { minLength: 1, maxLength: 4 }), async (generated) => {
    const rows = generated.map((row, id) => ({ id, ...row }));
    await upsertRows(db, samples, rows);
    const stored = await db.select().from(samples).orderBy(samples.id).limit(rows.length);
    expect(stored).toEqual(rows);
    const [together, none, amounts] = await readTogether(
      db,
      rowsOf(samples, sql`id < ${rows.length}`),
      rowsOf(samples, undefined),
      columnsOf(samples, { amount: samples.amount }, sql`id = 0`),
    );
    expect(together.sort((a, b) => a.id - b.id)).toEqual(rows);
    expect({ none, amounts }).toEqual({ none: [], amounts: [{ amount: rows[0].amount }] });
    const [{ count }] = await db.$client`select count(*)::int from samples where details = 'null'`;
    expect(count).toBe(0);
  });
  await fc.assert(property, { seed: 17, numRuns: 60 });
});

test("a query's parameters reach Postgres unchanged", async () => {
  const property = fc.asyncProperty(values, async ({ name, names, amount, isOn }) => {
    const [row] = await db.execute(sql`
      select ${name}::text as name, to_json(${sql.param(names)}::text[]) as names, ${amount}::float8 as amount, ${isOn}::bool as "isOn"`);
    expect(row).toEqual({ name, names, amount, isOn });
  });
  await fc.assert(property, { seed: 17, numRuns: 60 });
});

test("writes that are made together change only their own columns", async () => {
  await insertRows(
    db,
    samples,
    [101, 102].map((id) => ({ id, name: "old", amount: 1 })),
  );
  await writeTogether(db, [
    upsertStatement(samples, [{ id: 101, name: "new" }]),
    upsertStatement(samples, []),
    upsertStatement(samples, [{ id: 102, amount: 2 }]),
  ]);
  expect([...(await db.$client`select name, amount from samples where id in (101, 102) order by id`)]).toEqual([
    { name: "new", amount: 1 },
    { name: "old", amount: 2 },
  ]);
});

test("a failure of the write or of the calculation beside it undoes the transaction", async () => {
  const attempt = (ids, calculate) =>
    db.transaction((tx) =>
      whileWriting(
        insertRows(
          tx,
          samples,
          ids.map((id) => ({ id })),
        ),
        calculate,
      ),
    );
  await expect(attempt([201, 201], () => "done")).rejects.toMatchObject({ cause: { code: "23505" } });
  await expect(attempt([201], () => Promise.reject(new Error("no result")))).rejects.toThrow("no result");
  expect(await db.$count(samples, sql`id = 201`)).toBe(0);
  expect(await attempt([201], () => "done")).toBe("done");
});
