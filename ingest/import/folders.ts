import { readdir, stat } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";

/*
 * Decides which files of a folder are history. Only files that match these patterns are opened, because the same
 * folders also contain notes and credentials.
 */

export interface FoundPath {
  path: string;
  /** True for a file in a folder of sessions. Only the turns of jobs are read from it, whatever else it holds. */
  isSession?: boolean;
  /** Set for a file or a folder that looks like history, but is not read. */
  unreadReason?: string;
}

/** Matches a job store, the file in which OpenClaw keeps its jobs or their states. */
const STORE_FILE = /^jobs(-state)?\.json(\.migrated)?(\.gz)?$/;
const RUN_LOG = /^[^.].*\.jsonl(\.migrated)?(\.gz)?$/;
const DATABASE = /^openclaw\.sqlite(\.gz)?$|^cron.*\.sql$/;
/** Matches a file that may be a command's saved output or a log, in a folder that is not OpenClaw's. */
const SAVED_OUTPUT =
  /^(?!sessions\.json$|.*\.trajectory-path\.json$)[^.].*\.(json|jsonl|ndjson|log|sqlite|sql)(\.migrated|\.\d+|\.(deleted|reset)\..+)?(\.gz)?$/;
const SESSION_FILE = /^(?!.*\.(lock|tmp)$)[^.].*\.jsonl(\.|$)/;
const CRON_FILE = /^[^.].*\.(jsonl?|ndjson)\b/;
/**
 * Matches a name that looks like history, such as that of a renamed copy. If no other pattern selects the file, it is
 * reported as not read.
 */
const STRAY_FILE = /^jobs.*\.json|^[^.].*\.jsonl\b|^openclaw\.sqlite(?!-wal$|-shm$)./;
export const ARCHIVE = /^[^.].*\.(tar|tar\.gz|tgz|zip)$/i;
export const UNSUPPORTED_ARCHIVE = /^[^.].*\.(7z|rar|xz|txz|bz2|tbz2?|zst)$/i;
export const IGNORED_FOLDER = /^(node_modules|\.git|__MACOSX|credentials|identity)$/;
const OPENCLAW_FOLDER = /^(cron|runs|state|agents|sessions)$/;

export const UNSUPPORTED_ARCHIVE_REASON = "Only gzip, tar and zip are unpacked. Unpack it first.";
const COPY_REASON = "It is not one of OpenClaw's current files. Import it by itself if you need it.";

class Folder {
  readonly path: string;
  readonly #files: string[];
  readonly #folders: string[];

  private constructor(path: string, files: string[], folders: string[]) {
    this.path = path;
    this.#files = files;
    this.#folders = folders;
  }

  /** A folder that does not exist is empty. */
  static async read(path: string): Promise<Folder> {
    const entries = await readdir(path, { withFileTypes: true }).catch((error: NodeJS.ErrnoException) => {
      if (error.code === "ENOENT" || error.code === "ENOTDIR") return [];
      throw error;
    });
    const [files, folders]: [string[], string[]] = [[], []];
    for (const entry of entries) {
      const target = entry.isSymbolicLink() ? await stat(join(path, entry.name)).catch(() => undefined) : entry;
      if (target?.isFile()) files.push(entry.name);
      else if (target?.isDirectory() && !IGNORED_FOLDER.test(entry.name)) folders.push(entry.name);
    }
    return new Folder(path, files.sort(), folders.sort());
  }

  files(pattern: RegExp = /./): string[] {
    return this.#files.filter((name) => pattern.test(name)).map((name) => join(this.path, name));
  }

  folders(pattern: RegExp = /./): string[] {
    return this.#folders.filter((name) => pattern.test(name)).map((name) => join(this.path, name));
  }

  child(name: string): Promise<Folder> {
    return Folder.read(join(this.path, name));
  }
}

const toRead = (paths: readonly string[]): FoundPath[] => paths.map((path) => ({ path }));
const unread = (paths: readonly string[], unreadReason: string): FoundPath[] =>
  paths.map((path) => ({ path, unreadReason }));

/** Lists a folder's history. If it is not a state folder, one is looked for up to `searchDepth` levels below it. */
export async function historyIn(path: string, searchDepth: number): Promise<FoundPath[]> {
  const folder = await Folder.read(path);
  const found = (await isOpenClawFolder(folder)) ? await stateFilesIn(folder) : await otherFilesIn(folder, searchDepth);
  const read = new Set(found.flatMap((file) => (file.unreadReason === undefined ? file.path : [])));
  return found.filter((file) => file.unreadReason === undefined || !read.has(file.path));
}

/** Descends through folders that hold nothing but one other folder, as the top folder of an archive does. */
export async function withoutWrappers(path: string): Promise<string> {
  const folder = await Folder.read(path);
  const [only, another] = folder.folders();
  if (only === undefined || another !== undefined || folder.files().length > 0) return path;
  return OPENCLAW_FOLDER.test(basename(only)) && (await isOpenClawFolder(folder)) ? path : withoutWrappers(only);
}

async function isOpenClawFolder(folder: Folder): Promise<boolean> {
  if (folder.folders(/^(cron|runs|state)$/).length > 0) return true;
  if ([STORE_FILE, DATABASE, /^openclaw\.json$/].some((pattern) => folder.files(pattern).length > 0)) return true;
  const agents = await Promise.all((await folder.child("agents")).folders().map((path) => exists(path, "sessions")));
  return agents.includes(true);
}

/** `folder` is a state folder or a `cron` folder. */
async function stateFilesIn(folder: Folder): Promise<FoundPath[]> {
  const cron = folder.folders(/^cron$/).length > 0 ? await folder.child("cron") : folder;
  const [runs, state] = [await cron.child("runs"), await folder.child("state")];
  const hasOwnStore = cron.files(STORE_FILE).length + cron.files(DATABASE).length + cron.folders(/^runs$/).length > 0;
  const isCronFolder = cron !== folder || (hasOwnStore && folder.files(/^openclaw\.json$/).length === 0);
  const places = [...new Set([folder, cron, runs])];
  return [
    ...toRead([...cron.files(STORE_FILE), ...runs.files(RUN_LOG), ...state.files(DATABASE), ...folder.files(DATABASE)]),
    ...toRead(isCronFolder || cron.files(STORE_FILE).length > 0 ? cron.files(RUN_LOG) : []),
    ...places.flatMap(archivesIn),
    ...(await sessionFilesIn(folder)),
    ...unread([...(isCronFolder ? cron.files(CRON_FILE) : []), ...runs.files(CRON_FILE)], COPY_REASON),
    ...unread([...folder.files(STRAY_FILE), ...state.files(/^openclaw\.sqlite(?!-wal$|-shm$)./)], COPY_REASON),
    ...unread(
      await withFiles([
        ...folder.folders(/^cron./),
        ...runs.folders(),
        ...(isCronFolder ? cron.folders(/^(?!runs$|agents$|sessions$)/) : []),
      ]),
      COPY_REASON,
    ),
    ...(await unreadSessionsBesideCron(folder)),
  ];
}

async function otherFilesIn(folder: Folder, searchDepth: number): Promise<FoundPath[]> {
  const own = [
    ...toRead(folder.files(basename(folder.path) === "runs" ? RUN_LOG : SAVED_OUTPUT)),
    ...archivesIn(folder),
    ...unread(folder.files(STRAY_FILE), COPY_REASON),
  ];
  const below = await stateFoldersBelow(folder, searchDepth);
  const [only] = below;
  if (only !== undefined && below.length === 1) return [...own, ...(await historyIn(only, 0))];
  const reason = "It is one of several state folders, which may be of different gateways. Import each by itself.";
  const others = below.length > 0 ? [] : await withFiles(folder.folders(), RUN_LOG);
  return [...own, ...unread(below, reason), ...unread(others, "It is a folder. Import it by itself if you need it.")];
}

function archivesIn(folder: Folder): FoundPath[] {
  return [...toRead(folder.files(ARCHIVE)), ...unread(folder.files(UNSUPPORTED_ARCHIVE), UNSUPPORTED_ARCHIVE_REASON)];
}

async function sessionFilesIn(state: Folder): Promise<FoundPath[]> {
  const found: FoundPath[][] = [];
  // The first versions had one agent, and kept its sessions at the top.
  for (const agent of [...(await state.child("agents")).folders(), state.path]) {
    try {
      const sessions = await Folder.read(join(agent, "sessions"));
      const folders = [sessions, ...(await Promise.all(sessions.folders().map(Folder.read)))];
      const paths = folders.flatMap((folder) => folder.files(SESSION_FILE));
      found.push(
        paths.map((path) =>
          UNSUPPORTED_ARCHIVE.test(basename(path))
            ? { path, unreadReason: UNSUPPORTED_ARCHIVE_REASON }
            : { path, isSession: true },
        ),
      );
      if (paths.length === 0 && (await exists(agent, "agent/openclaw-agent.sqlite")))
        found.push(
          unread([join(agent, "agent/openclaw-agent.sqlite")], "Transcripts that are kept in SQLite are not read."),
        );
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EACCES") throw error;
      found.push(unread([join(agent, "sessions")], "It cannot be read: permission denied."));
    }
  }
  return found.flat();
}

async function unreadSessionsBesideCron({ path }: Folder): Promise<FoundPath[]> {
  const state = dirname(resolve(path));
  if (basename(resolve(path)) !== "cron" || !(await exists(state, "agents"))) return [];
  return unread([join(state, "agents")], "It may hold the runs' transcripts. Name the state folder to import them.");
}

/** Returns the nearest folders that have a job store, run logs or OpenClaw's database. */
async function stateFoldersBelow(top: Folder, depth: number): Promise<string[]> {
  const marks = ["cron/jobs.json", "cron/jobs.json.migrated", "cron/runs", "state/openclaw.sqlite"];
  let level = top.folders();
  for (let left = depth; left > 0 && level.length > 0; left--) {
    const [found, next]: [string[], string[][]] = [[], []];
    for (const path of level) {
      if ((await Promise.all(marks.map((mark) => exists(path, mark)))).includes(true)) found.push(path);
      else if (left > 1) next.push((await Folder.read(path).catch(() => undefined))?.folders() ?? []);
    }
    if (found.length > 0) return found;
    level = next.flat();
  }
  return [];
}

/** Keeps the folders that have a matching file, or a `runs` folder. */
async function withFiles(paths: readonly string[], pattern: RegExp = STRAY_FILE): Promise<string[]> {
  const folders = await Promise.all(paths.map((path) => Folder.read(path).catch(() => undefined)));
  return folders.flatMap((folder) =>
    folder && folder.files(pattern).length + folder.folders(/^runs$/).length > 0 ? folder.path : [],
  );
}

const exists = (folder: string, name: string): Promise<boolean> =>
  stat(join(folder, name)).then(
    () => true,
    () => false,
  );
