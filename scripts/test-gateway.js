// Runs the end-to-end tests against a real OpenClaw gateway. Usage: npm run test:gateway [-- VERSION]
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import { buildCommand, buildServer, installDependencies } from "./checkout.js";
import { installChromium } from "./chromium.js";
import { LOBSTER_VERSION } from "./lobster.js";
import { cache, run } from "./run.js";

const NODE_VERSION = "24.24.0";

const [version = "2026.9.6"] = process.argv.slice(2);
if (!/^\d{4}\.\d+\.\d+$/.test(version)) {
  process.stderr.write(`"${version}" is not a version of OpenClaw, such as 2026.9.6.\n`);
  process.exit(2);
}

/**
 * Installs one package in a folder of its own in the cache, and returns that folder's node_modules.
 * @param {string} name
 * @param {string} wanted
 * @param {string | undefined} path
 */
function installCached(name, wanted, path) {
  const folder = join(cache, `${basename(name)}-${wanted}`);
  if (!existsSync(join(folder, "installed"))) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), "{}");
    const args = [
      "install",
      `${name}@${wanted}`,
      "--prefix",
      folder,
      "--ignore-scripts",
      "--no-audit",
      "--no-fund",
      "--loglevel=error",
    ];
    run("npm", args, { cwd: folder, env: { ...process.env, PATH: path } });
    writeFileSync(join(folder, "installed"), "");
  }
  return join(folder, "node_modules");
}

installDependencies();
installChromium();
await buildCommand();
await buildServer();

const platform = `${process.platform}-${process.arch}`;
const nodePackage = platform === "darwin-arm64" ? `node-bin-${platform}` : `node-${platform}`;
const withNode = [
  join(installCached(nodePackage, NODE_VERSION, process.env.PATH), nodePackage, "bin"),
  process.env.PATH,
].join(delimiter);
const withOpenClaw = [join(installCached("openclaw", version, withNode), ".bin"), withNode].join(delimiter);
installCached("@clawdbot/lobster", LOBSTER_VERSION, withNode);

const options = { env: { ...process.env, GATEWAY_VERSION: version, GATEWAY_PATH: withOpenClaw } };
if (version.startsWith("2026.3.")) {
  // This version always fetches a price list at start, so it gets a network with only loopback.
  const asUser = process.getuid?.() === 0 ? [] : ["--map-current-user", "--keep-caps"];
  run(
    "unshare",
    ["--net", ...asUser, "sh", "-c", "ip link set lo up && exec npx playwright test --project=gateway"],
    options,
  );
} else {
  run("npx", ["playwright", "test", "--project=gateway"], options);
}
