import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { isDeepStrictEqual } from "node:util";
import { gzipSync } from "node:zlib";
import { fieldsOf } from "@/contract/fields.ts";
import { encodeBackup } from "@/db/backup/format.ts";
import { readBackup } from "@/db/backup/read.ts";
import { mutateBytes, mutateValue } from "../mutate.ts";
import { check } from "../oracles.ts";

const HEADER = {
  release: "0.1.0",
  createdAt: "2026-12-20T03:00:00.000Z",
  migrations: 1,
  sequences: [{ name: "ids", value: "7", isCalled: true }],
  host: { name: "host", connections: { default: "gateway" } },
};
const ROWS = ["a\t\\N\n", "\\\\.\n", "\n", '{"sha256":"0"}\n', "café\t☕\\n\\\\.\\n\n"];
/** The reader takes 256 KiB at a time, and a row of about this length ends near the edge of a chunk. */
const LONG_ROW_BYTES = 256 * 1024 - 500;
const REFUSAL = /^it (is not a Tidewatch backup|is cut short|is damaged|was made by a newer Tidewatch)/;

/**
 * Checks that a backup is read exactly as it was written, or is refused with a reason. One that is intact is never
 * refused.
 */
export async function backups(random, folder) {
  const rowOf = () => (random.oneIn(40) ? `${"x".repeat(LONG_ROW_BYTES + random.below(500))}\n` : random.pick(ROWS));
  const tables = random.list(1, 5, (index) => ({
    table: `table_${index}`,
    columns: ["id", "text"],
    partition: random.oneIn(3) ? { of: "events", bounds: "FOR VALUES FROM ('2026-12-01') TO ('2027-01-01')" } : null,
    rows: random.list(0, 4, rowOf).join(""),
  }));
  // An odd header is written with a correct checksum, so that only its validation can refuse it.
  const header = random.oneIn(8) ? fieldsOf(mutateValue(random, HEADER)) : HEADER;
  const whole = await buffer(
    encodeBackup(
      header,
      tables.map((table) => ({ ...table, rows: [table.rows] })),
    ),
  );
  const bytes = random.pick([
    () => whole,
    () => gzipSync(whole),
    () => mutateBytes(random, whole),
    () => mutateBytes(random, gzipSync(whole)),
    () => gzipSync(mutateBytes(random, whole)),
    () => withLinesMoved(random, whole),
  ])();
  const path = join(folder, "backup");
  writeFileSync(path, bytes);

  const read = await readBackup(path, async (backup) => {
    const found = [];
    for await (const table of backup.tables) found.push({ ...table, rows: String(await buffer(table.rows)) });
    return { header: backup.header, tables: found };
  }).catch((error) => {
    if (!REFUSAL.test(error.message)) throw error;
    const isIntact = header === HEADER && (bytes.equals(whole) || bytes.equals(gzipSync(whole)));
    check(!isIntact, "An intact backup is refused", error.message);
  });
  const written = { header: header === HEADER ? header : read?.header, tables };
  check(read === undefined || isDeepStrictEqual(read, written), "Silent loss: a damaged backup is read as whole");
}

/** Removes, repeats or moves whole lines, which leaves the file well formed. */
function withLinesMoved(random, whole) {
  const lines = String(whole).split(/(?<=\n)/);
  const taken = lines.splice(random.below(lines.length), 1 + random.below(3));
  for (const _copy of random.list(0, 2, () => 0)) lines.splice(random.below(lines.length + 1), 0, ...taken);
  return Buffer.from(lines.join(""));
}
