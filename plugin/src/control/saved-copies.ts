import { mkdir, open, readFile, rename } from "node:fs/promises";
import { dirname } from "node:path";
import type { Power } from "@/contract/control.ts";
import { type Fields, fieldsOf, listOf } from "@/contract/fields.ts";
import { hasValues, type Patch } from "./scheduler.ts";

/** The fields that one action changed, as they were before and after it. The values are not redacted. */
export interface SavedCopy {
  actionId: string;
  jobId: string;
  power: Power;
  section: Patch["section"];
  before: Fields;
  after: Fields;
  /** `overridden` means that someone has changed the fields since, even if they later changed them back. */
  state: "applied" | "restored" | "overridden";
}

export const MAX_COPIES = 2000;

/** The copies from which edits are undone, oldest first. They are kept in one file, and never leave the host. */
export class SavedCopies {
  readonly #path: string;
  #copies: SavedCopy[] | undefined;
  #writes: Promise<unknown> = Promise.resolve();

  constructor(path: string) {
    this.#path = path;
  }

  async find(actionId: unknown, jobId: unknown): Promise<SavedCopy | undefined> {
    return (await this.#load()).find((copy) => copy.actionId === actionId && copy.jobId === jobId);
  }

  /** Returns the edits that are in effect: for each job and section, the last one that has not been undone. */
  async inEffect(): Promise<SavedCopy[]> {
    const applied = (await this.#load()).filter(({ state }) => state === "applied");
    return [...new Map(applied.map((copy) => [`${copy.section} ${copy.jobId}`, copy])).values()];
  }

  /** Resolves once the copy is on disk. When the file is full, a copy whose edit is not in effect is dropped first. */
  async add(copy: SavedCopy): Promise<void> {
    const copies = await this.#load();
    if (copies.length >= MAX_COPIES) {
      const inEffect = new Set(await this.inEffect());
      copies.splice(
        Math.max(
          copies.findIndex((old) => !inEffect.has(old)),
          0,
        ),
        1,
      );
    }
    copies.push(copy);
    await this.#save();
  }

  async remove(copy: SavedCopy): Promise<void> {
    this.#copies = (await this.#load()).filter((other) => other !== copy);
    await this.#save();
  }

  async markRestored(copy: SavedCopy): Promise<void> {
    copy.state = "restored";
    await this.#save();
  }

  /** Marks the edits that these jobs no longer show, and the earlier edits of the same fields. */
  async markOverridden(jobs: readonly Fields[]): Promise<void> {
    const overridden = (await this.inEffect()).filter(({ jobId, section, after }) =>
      jobs.some((job) => job.id === jobId && !hasValues(job, { section, values: after })),
    );
    if (overridden.length === 0) return;
    for (const copy of await this.#load())
      if (
        copy.state === "applied" &&
        overridden.some(({ jobId, section }) => jobId === copy.jobId && section === copy.section)
      )
        copy.state = "overridden";
    await this.#save();
  }

  /** A missing or damaged file holds no copies. Any other error is passed on, so that the file is not overwritten. */
  async #load(): Promise<SavedCopy[]> {
    if (this.#copies !== undefined) return this.#copies;
    let stored: unknown;
    try {
      stored = JSON.parse(await readFile(this.#path, "utf8"));
    } catch (error) {
      if (!(error instanceof SyntaxError) && !/^ENO(ENT|TDIR)$/.test(String(fieldsOf(error).code))) throw error;
    }
    this.#copies ??= listOf(stored).filter(isCopy);
    return this.#copies;
  }

  #save(): Promise<void> {
    const write = this.#writes.then(async () => {
      await mkdir(dirname(this.#path), { recursive: true, mode: 0o700 });
      const file = await open(`${this.#path}.new`, "w", 0o600);
      try {
        await file.writeFile(JSON.stringify(this.#copies));
        await file.sync();
      } finally {
        await file.close();
      }
      await rename(`${this.#path}.new`, this.#path);
    });
    this.#writes = write.catch(() => undefined);
    return write;
  }
}

function isCopy(value: unknown): value is SavedCopy {
  const { section, before, after } = fieldsOf(value);
  return /^(job|payload|delivery)$/.test(String(section)) && fieldsOf(before) === before && fieldsOf(after) === after;
}
