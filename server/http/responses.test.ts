import { expect, onTestFinished, test, vi } from "vitest";
import { closeDatabase, openDatabase } from "@/db/client.ts";
import { MIGRATION_COUNT } from "@/db/migrate.ts";
import { emptyDatabaseUrl } from "@/db/testing/database.ts";
import { errorResponse } from "./responses.ts";

const url = await emptyDatabaseUrl();

test("a request that fails on a database of another release says so, and may be sent again", async () => {
  const db = openDatabase(url, 1);
  const log = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(async () => {
    log.mockRestore();
    await closeDatabase(db);
  });
  const failure = await db.$client`select from renamed_table`.catch((error) => error);
  async function answer() {
    const response = await errorResponse(db, failure);
    const { code, message } = (await response.json()).error;
    return [response.status, response.headers.get("retry-after"), code, message];
  }
  const internal = [500, null, "internal", expect.stringContaining("Something went wrong")];

  expect(await answer()).toEqual(internal);
  await db.$client`create table schema_migrations as select generate_series(1, ${MIGRATION_COUNT}::int) as number`;
  expect(await answer()).toEqual(internal);
  await db.$client`insert into schema_migrations values (${MIGRATION_COUNT + 1})`;
  expect(await answer()).toEqual([503, "5", "unavailable", expect.stringContaining("a newer Tidewatch")]);
  await db.$client`delete from schema_migrations where number >= ${MIGRATION_COUNT}`;
  expect(await answer()).toEqual([503, "5", "unavailable", expect.stringContaining("an older Tidewatch")]);
});
