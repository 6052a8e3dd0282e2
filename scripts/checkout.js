// Installs and builds a checkout. This file runs before anything is installed, so it imports packages on demand.
import { execFile, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

const SHARED_SOURCES = [
  "package-lock.json",
  "tsconfig.json",
  "scripts/checkout.js",
  "alerts",
  "auth",
  "contract",
  "control",
  "db",
  "format",
  "health",
  "ingest",
  "outbound",
  "server",
  "telemetry",
];
const COMMAND_SOURCES = [...SHARED_SOURCES, "cli"];
const DASHBOARD_SOURCES = [
  ...SHARED_SOURCES,
  "app",
  "components",
  "proxy.ts",
  "package.json",
  "next.config.mjs",
  "postcss.config.js",
];

export function installDependencies() {
  const { packages } = JSON.parse(readFileSync(join(root, "package-lock.json"), "utf8"));
  const { dependencies, devDependencies } = packages[""];
  const isCurrent = Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = join(root, "node_modules", name, "package.json");
    return (
      existsSync(manifest) &&
      JSON.parse(readFileSync(manifest, "utf8")).version === packages[`node_modules/${name}`].version
    );
  });
  // npm writes this file last, so it is missing after an interrupted installation.
  if (isCurrent && existsSync(join(root, "node_modules", ".package-lock.json"))) return;
  process.stderr.write("Installing dependencies…\n");
  const args = ["ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  // Under `npm install --global` or `npm pack --dry-run`, this npm would inherit those flags.
  args.push("--global=false", "--location=project", "--dry-run=false", "--prefix", root);
  if (spawnSync("npm", args, { cwd: root, stdio: ["ignore", 2, 2] }).status !== 0) throw new Error('"npm ci" failed.');
}

/** Builds the `tidewatch` command and its background worker. */
export function buildCommand() {
  return whenChanged("build/cli", COMMAND_SOURCES, async () => {
    const { build } = await import("esbuild");
    const { metafile } = await build({
      absWorkingDir: root,
      entryPoints: { main: "cli/main.ts", worker: "server/workers/worker.ts" },
      outdir: "build/cli",
      bundle: true,
      splitting: true,
      packages: "external",
      platform: "node",
      format: "esm",
      target: "node20",
      metafile: true,
    });
    // Chunks are named by their content, so old chunks would accumulate and end up in the package.
    for (const path of filesUnder("build/cli"))
      if (path.endsWith(".js") && !(path in metafile.outputs)) rmSync(join(root, path), { force: true });
  });
}

export async function buildServer() {
  await buildPlugin();
  await whenChanged(".next", DASHBOARD_SOURCES, async () => {
    process.stderr.write("Building the dashboard. This takes about a minute, once…\n");
    const next = join(root, "node_modules", "next", "dist", "bin", "next");
    const env = { ...process.env, NODE_ENV: /** @type {const} */ ("production"), NEXT_TELEMETRY_DISABLED: "1" };
    await new Promise((resolve, reject) => {
      const child = execFile(process.execPath, [next, "build"], { cwd: root, env }, (error, stdout, stderr) => {
        if (error === null) return resolve(undefined);
        if (!error.signal) process.stderr.write(stdout + stderr);
        reject(new Error('"next build" failed'));
      });
      process.once("exit", () => child.kill());
    });
    // Next copies `.env` files. Because the importer reads files, Next also copies every source file and test.
    const standalone = join(root, ".next", "standalone");
    for (const name of readdirSync(standalone))
      if (name !== ".next" && name !== "node_modules") rmSync(join(standalone, name), { recursive: true });
  });
}

/** The plugin is not bundled, because OpenClaw 2026.3 warns if one file both reads the environment and sends data. */
export function buildPlugin() {
  return whenChanged("build/plugin", ["plugin", "contract", "scripts/checkout.js"], async () => {
    const [{ transformSync }, tar] = await Promise.all([import("esbuild"), import("tar")]);
    const target = join(root, "build", "plugin", "package");
    rmSync(target, { recursive: true, force: true });
    const outputOf = (/** @type {string} */ source) =>
      join(target, source.replace("plugin/src/", "").replace(/\.ts$/, ".js"));
    // Imports are followed from the entry point, so the package holds only the parts of contract/ that it uses.
    const sources = new Set(["plugin/src/index.ts"]);
    for (const source of sources) {
      const { code } = transformSync(readFileSync(join(root, source), "utf8"), { loader: "ts", target: "node20" });
      const folder = dirname(outputOf(source));
      const linked = code.replace(/from "([.@][^"]+\.ts)"/g, (_, specifier) => {
        const imported = specifier.startsWith("@/") ? specifier.slice(2) : join(dirname(source), specifier);
        sources.add(imported);
        return `from "${relative(folder, outputOf(imported)).replace(/^(?!\.)/, "./")}"`;
      });
      mkdirSync(folder, { recursive: true });
      writeFileSync(outputOf(source), linked);
    }
    for (const file of ["package.json", "openclaw.plugin.json"])
      copyFileSync(join(root, "plugin", file), join(target, file));
    await tar.create({ cwd: join(target, ".."), file: join(root, "build", "plugin.tgz"), gzip: true, portable: true }, [
      "package",
    ]);
  });
}

/**
 * Runs `build` unless the sources have the same hash as at the last build.
 * @param {string} output
 * @param {string[]} sources
 * @param {() => Promise<void>} build
 */
async function whenChanged(output, sources, build) {
  const hash = createHash("sha256");
  for (const path of sources.flatMap(filesUnder)) hash.update(path).update(readFileSync(join(root, path)));
  const digest = hash.digest("hex");
  const stamp = join(root, output, "sources.sha256");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === digest) return;
  rmSync(stamp, { force: true });
  await build();
  writeFileSync(stamp, digest);
}

/**
 * Lists files recursively, except for tests and `testing` folders.
 * @param {string} path
 * @returns {string[]}
 */
function filesUnder(path) {
  if (/\.test\.tsx?$|\/testing$/.test(path)) return [];
  if (!statSync(join(root, path)).isDirectory()) return [path];
  return readdirSync(join(root, path))
    .sort()
    .flatMap((name) => filesUnder(`${path}/${name}`));
}
