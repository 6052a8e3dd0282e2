import { join } from "node:path";
import { findFiles } from "@/ingest/import/files.ts";
import { importFiles } from "@/ingest/import/import-files.ts";
import { DEFAULT_PRIVACY } from "@/ingest/import/privacy.ts";
import { readBatch } from "@/ingest/parsing/batch.ts";
import { parseEvent } from "@/ingest/parsing/parse-event.ts";
import { writeTree } from "@/ingest/testing/history-files.ts";
import { T0 } from "@/ingest/testing/source.ts";

/** A wrong result. Any other error that a target throws is a crash. */
export class Finding extends Error {}

export function check(holds, finding, detail = "") {
  if (!holds) throw new Finding(`${finding}\n  ${detail}`.trim());
}

/**
 * Writes `tree`, a map of file paths to contents, and imports `path` in it as the server does. It collects the accepted
 * events in place of storing them.
 */
export async function importOf(folder, tree, path = "") {
  writeTree(join(folder, "given"), tree);
  const events = [];
  const send = async (lines) => {
    const rejected = [];
    for (const [index, item] of (await readBatch(Buffer.from(lines))).entries()) {
      const { reason } = parseEvent({ ...item, imported: true }, "salt", T0);
      if (reason === undefined) events.push(item);
      else rejected.push({ index, reason });
    }
    return { runs: 0, jobs: 0, known: [], rejected };
  };
  const files = await findFiles([join(folder, "given", path)]);
  const summary = await importFiles(files, { ...DEFAULT_PRIVACY, salt: "salt", now: T0, scratch: folder, send });
  const text = JSON.stringify(events);
  return {
    events,
    has: (marker) => text.includes(marker),
    /** True if the import's report lists any skipped record or unread file. */
    reportsAnything: summary.records.skipped + summary.unread.count > 0,
    /**
     * True if the report may cover this line. A reason with no lines concerns the whole file, and a list of 20 lines
     * may have been cut short.
     */
    reportsLine: (line) => summary.skipped.some(({ lines }) => [0, 20].includes(lines.length) || lines.includes(line)),
    report: JSON.stringify([summary.skipped, summary.unread.items]),
  };
}
