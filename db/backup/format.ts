import { createHash } from "node:crypto";
import { z } from "zod";

/*
 * The backup file format. Every later release must be able to read it. The file is gzipped and contains a header line;
 * then, for each table, a line that describes the table, its rows as COPY text, and `\.`; and finally a line with the
 * SHA-256 of everything before it.
 */

export const FORMAT_VERSION = 1;
export const MAGIC = '{"format":"tidewatch-backup",';
export const END_OF_ROWS = "\\.\n";

export const headerSchema = z.object({
  release: z.string(),
  createdAt: z.iso.datetime(),
  /** The number of migrations that had been applied to the database. */
  migrations: z.number().int().min(1),
  sequences: z.array(z.object({ name: z.string(), value: z.string().regex(/^-?\d+$/), isCalled: z.boolean() })),
  /** The host that made the backup, and the instances that `tidewatch connect` had created on that host. */
  host: z.object({ name: z.string(), connections: z.record(z.string(), z.string()) }),
});

export const tableHeaderSchema = z.object({
  table: z.string(),
  columns: z.array(z.string()),
  // The bounds are inserted into an SQL statement unescaped, so the pattern restricts their characters.
  partition: z.object({ of: z.string(), bounds: z.string().regex(/^(DEFAULT|FOR VALUES [\w (),':.+-]+)$/) }).nullable(),
});

export type Header = z.output<typeof headerSchema>;
export type TableHeader = z.output<typeof tableHeaderSchema>;

export interface TableData extends TableHeader {
  rows: AsyncIterable<Buffer>;
}

export async function* encodeBackup(header: Header, tables: Iterable<TableData>): AsyncGenerator<Buffer | string> {
  async function* content(): AsyncGenerator<Buffer | string> {
    yield `${MAGIC}${JSON.stringify({ version: FORMAT_VERSION, ...header }).slice(1)}\n`;
    for (const { rows, table, columns, partition } of tables) {
      yield `${JSON.stringify({ table, columns, partition })}\n`;
      yield* rows;
      yield END_OF_ROWS;
    }
  }
  const hash = createHash("sha256");
  for await (const piece of content()) {
    hash.update(piece);
    yield piece;
  }
  yield `${JSON.stringify({ sha256: hash.digest("hex") })}\n`;
}
