import { mkdir, open, readdir, readFile, rename, rm } from "node:fs/promises";
import { join } from "node:path";
import { z } from "zod";
import { changeSchema } from "@/health/advice/changes.ts";
import { CommandError, failWith } from "../errors.ts";
import { definitionSchema } from "./scheduler.ts";

const entrySchema = z.object({
  findingId: z.string().regex(/^\w+$/),
  instanceId: z.string(),
  jobIds: z.array(z.string()),
  title: z.string(),
  change: changeSchema,
  at: z.int().min(0),
  /** When the command that made the change started. The changes of one command are undone together. */
  commandAt: z.number(),
  /** An entry that is left `applying` or `undoing` was interrupted, and the next command restores its jobs. */
  state: z.enum(["applying", "applied", "undoing", "undone"]),
  /** How many steps were begun. A step's `after` is replaced by what the gateway stored, once it has answered. */
  begunSteps: z.int(),
  steps: z.array(
    z.discriminatedUnion("action", [
      z.object({ action: z.literal("edit"), id: z.string(), before: definitionSchema, after: definitionSchema }),
      z.object({ action: z.literal("add"), id: z.string().optional(), after: definitionSchema }),
    ]),
  ),
});

/** One change, with each whole job as it was before and after. */
export type Entry = z.infer<typeof entrySchema>;

export const isUnfinished = ({ state }: Entry): boolean => state === "applying" || state === "undoing";

/**
 * The record of the changes that `apply` has made, from which `undo` restores jobs. It keeps one file for each change.
 * The files hold unredacted prompts, so only their owner can read them.
 */
export class Journal {
  readonly #folder: string;

  constructor(directory: string) {
    this.#folder = join(directory, "changes");
  }

  pathOf({ at, findingId }: Entry): string {
    return join(this.#folder, `${at}-${findingId}.json`);
  }

  /** Newest first. */
  async entries(): Promise<Entry[]> {
    const names = await readdir(this.#folder).catch((error: NodeJS.ErrnoException) =>
      error.code === "ENOENT" ? [] : failWith(`Cannot read ${this.#folder}`)(error),
    );
    const entries: Entry[] = [];
    for (const name of names.filter((each) => /^\d+-\w+\.json$/.test(each)))
      entries.push(await readEntry(join(this.#folder, name)));
    return entries.sort((a, b) => b.at - a.at);
  }

  /** Returns once the entry is on disk, so that a crash cannot leave a changed job without its saved copy. */
  async save(entry: Entry): Promise<void> {
    const path = this.pathOf(entry);
    try {
      await mkdir(this.#folder, { recursive: true, mode: 0o700 });
      await flush(`${path}.tmp`, JSON.stringify(entry, null, 2));
      await rename(`${path}.tmp`, path);
      await flush(this.#folder);
    } catch (error) {
      failWith(`Cannot save the jobs in ${this.#folder}`)(error);
    }
  }

  remove(entry: Entry): Promise<void> {
    return rm(this.pathOf(entry), { force: true });
  }
}

async function flush(path: string, content?: string): Promise<void> {
  const file = await open(path, content === undefined ? "r" : "w", 0o600);
  try {
    if (content !== undefined) await file.writeFile(content);
    await file.sync();
  } finally {
    await file.close();
  }
}

async function readEntry(path: string): Promise<Entry> {
  const bytes = await readFile(path).catch(failWith(`Cannot read ${path}`));
  try {
    return entrySchema.parse(JSON.parse(new TextDecoder().decode(bytes)));
  } catch {
    // The parser's own message is left out, because it can quote a prompt.
    throw new CommandError(`${path} is damaged, or is from a newer Tidewatch. Move it out of that folder to go on.`);
  }
}
