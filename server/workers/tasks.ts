import type { Database } from "@/db/client.ts";
import type { Run } from "@/db/queries/runs.ts";
import { traced } from "@/db/traced.ts";
import { type HistoryResult, ingestHistory } from "@/ingest/history.ts";
import type { HistoryFile } from "@/ingest/import/files.ts";
import type { ImportSummary } from "@/ingest/import/tally.ts";
import { type IngestResult, ingest, type Source } from "@/ingest/ingest.ts";
import { readBatch } from "@/ingest/parsing/batch.ts";
import { readTrajectory } from "@/telemetry/trajectory.ts";

export interface BatchInput {
  source: Source;
  body: Uint8Array;
  now: number;
  sentAt?: number;
}

export type Receipt = IngestResult & { warning?: string };

/** The work that can run in a worker thread. Inputs and results are copied between threads, so they are plain data. */
export const TASKS = {
  async ingest(db: Database, { source, body, now, sentAt }: BatchInput): Promise<Receipt> {
    const notes: { warning?: string } = {};
    const items = await traced(
      "Decoding the body",
      () => readBatch(body, (warning) => Object.assign(notes, { warning })),
      { bytes: body.length },
    );
    return { ...(await ingest(db, source, items, now, sentAt)), ...notes };
  },

  async history(db: Database, { source, body, now }: BatchInput): Promise<HistoryResult> {
    return ingestHistory(db, source, await readBatch(body), now);
  },

  async importFiles(
    db: Database,
    { source, files, scratch }: { source: Source; files: HistoryFile[]; scratch: string },
  ): Promise<ImportSummary> {
    // The importer is large, and the thread that stores batches never needs it.
    const { importIntoDatabase } = await import("@/ingest/import/into-database.ts");
    return importIntoDatabase(db, source, files, scratch, Date.now);
  },

  async trajectory(db: Database, run: Run): Promise<Uint8Array> {
    return new TextEncoder().encode(`${JSON.stringify(await readTrajectory(db, run), null, 2)}\n`);
  },
};

export type TaskName = keyof typeof TASKS;
export type InputOf<Name extends TaskName> = Parameters<(typeof TASKS)[Name]>[1];
export type ResultOf<Name extends TaskName> = Awaited<ReturnType<(typeof TASKS)[Name]>>;
