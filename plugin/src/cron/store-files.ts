import { open, readdir, readFile, stat, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { countOf, type Fields, fieldsOf } from "@/contract/fields.ts";

interface LogPosition {
  inode: number;
  offset: number;
  lastTs: number;
}

const NEWLINE = 0x0a;
/** A file's modification time comes from a coarser clock than the timestamps in its lines. */
const MTIME_SLACK_MS = 5000;

/**
 * Reads the cron store (the scheduler's jobs file and run logs) of a gateway that has no cron hooks. It never writes
 * there.
 */
export class CronStoreFiles {
  readonly #jobsPath: string;
  readonly #cursorPath: string;
  readonly #logs = new Map<string, LogPosition>();
  #jobsVersion: string | undefined;
  #hasCaughtUp = false;
  #readUpTo: number | undefined;
  #savedUpTo: number | undefined;

  constructor(jobsPath: string, cursorPath: string) {
    this.#jobsPath = jobsPath;
    this.#cursorPath = cursorPath;
  }

  /** Returns undefined if the jobs file is unchanged or absent. */
  async changedJobs(): Promise<unknown[] | undefined> {
    const statePath = this.#jobsPath.replace(/\.json$/, "-state.json");
    const [jobsFile, stateFile] = await Promise.all([this.#jobsPath, statePath].map(statIfExists));
    const version = [jobsFile, stateFile].map((file) => `${file?.ino}:${file?.mtimeMs}:${file?.size}`).join();
    if (jobsFile === undefined || version === this.#jobsVersion) return undefined;
    const { jobs } = await readJson(this.#jobsPath);
    if (!Array.isArray(jobs)) throw new Error("the cron store has no list of jobs");
    const states = fieldsOf(stateFile && (await readJson(statePath)).jobs);
    this.#jobsVersion = version;
    return jobs.map(fieldsOf).map((job) => ({ ...job, state: fieldsOf(states[String(job.id)]).state ?? job.state }));
  }

  /** Returns the finished runs that have not been reported, except those from before the plugin was installed. */
  async newRuns(): Promise<Fields[]> {
    this.#readUpTo ??= countOf(Number(await readFile(this.#cursorPath, "utf8").catch(() => "")) || Date.now());
    const sinceTs = this.#hasCaughtUp ? 0 : (this.#readUpTo ?? 0) - 1;
    const directory = join(dirname(this.#jobsPath), "runs");
    const runs: Fields[] = [];
    for (const name of await readdir(directory).catch(() => [])) {
      if (name.endsWith(".jsonl")) runs.push(...(await this.#readLog(join(directory, name), sinceTs).catch(() => [])));
    }
    this.#hasCaughtUp = true;
    for (const run of runs) this.#readUpTo = Math.max(this.#readUpTo ?? 0, countOf(run.ts) ?? 0);
    return runs;
  }

  /** Call this after the runs are in the spool, because reading resumes from the cursor after a restart. */
  async saveCursor(): Promise<void> {
    if (this.#readUpTo === this.#savedUpTo) return;
    await writeFile(this.#cursorPath, String(this.#readUpTo), { mode: 0o600 });
    this.#savedUpTo = this.#readUpTo;
  }

  async #readLog(path: string, sinceTs: number): Promise<Fields[]> {
    const { ino: inode, size, mtimeMs } = await stat(path);
    const known = this.#logs.get(path);
    // OpenClaw prunes a log by writing a shorter copy over it.
    const hasOnlyGrown = known?.inode === inode && known.offset <= size;
    const start = hasOnlyGrown ? known.offset : mtimeMs < sinceTs - MTIME_SLACK_MS ? size : 0;
    const bytes = start === size ? Buffer.alloc(0) : await readRange(path, start, size);
    const completeLines = bytes.subarray(0, bytes.lastIndexOf(NEWLINE) + 1);
    const after = hasOnlyGrown ? 0 : (known?.lastTs ?? sinceTs);
    const runs = completeLines
      .toString()
      .split("\n")
      .map(parseLine)
      .filter((run) => run.action === "finished" && Number(run.ts) > after);
    const lastTs = countOf(runs.at(-1)?.ts) ?? known?.lastTs ?? sinceTs;
    this.#logs.set(path, { inode, offset: start + completeLines.length, lastTs });
    return runs;
  }
}

function statIfExists(path: string): Promise<{ ino: number; mtimeMs: number; size: number } | undefined> {
  return stat(path).catch(() => undefined);
}

async function readJson(path: string): Promise<Fields> {
  const text = await readFile(path, "utf8");
  try {
    return fieldsOf(JSON.parse(text.replace(/^\uFEFF/, "")));
  } catch {
    // The parser's own message quotes the file, which holds prompts.
    throw new Error(`${path} is not valid JSON`);
  }
}

async function readRange(path: string, start: number, end: number): Promise<Buffer> {
  const file = await open(path, "r");
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(end - start), 0, end - start, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await file.close();
  }
}

function parseLine(line: string): Fields {
  try {
    return fieldsOf(line && JSON.parse(line));
  } catch {
    return {};
  }
}
