import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { run } from "./run.js";

/** The system's Chromium. Undefined leaves Playwright to use its own. */
export function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const candidates = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((folder) => join(folder, name)),
  );
  return process.env.CHROMIUM_PATH || candidates.find((path) => existsSync(path));
}

export function installChromium() {
  if (findChromium() !== undefined) return;
  if (process.getuid?.() === 0 && existsSync("/etc/debian_version") && !existsSync("/etc/lsb-release")) {
    run("apt-get", ["update", "-qq"]);
    run("apt-get", ["install", "-y", "-qq", "--no-install-recommends", "chromium"], {
      env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" },
    });
  } else {
    run("npx", ["playwright", "install", "chromium"]);
  }
}
