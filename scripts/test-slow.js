// Usage: npm run test:slow
import { spawnSync } from "node:child_process";
import { ALERTMANAGER } from "./alertmanager.js";
import { buildCommand, buildServer, installDependencies, root } from "./checkout.js";
import { provide } from "./debian.js";
import { NGINX } from "./nginx.js";
import { run } from "./run.js";

installDependencies();
run("node", ["scripts/test-programs.js"]);
provide(ALERTMANAGER);
provide(NGINX);
await buildCommand();
await buildServer();

// Every suite runs even if an earlier one fails, so that one run shows all the failures.
for (const args of [
  ["vitest", "run", "--project=slow"],
  ["playwright", "test", "--project=demo", "--project=browser", "--grep=@slow|e2e/demo/"],
  ["playwright", "test", "--project=faults"],
  ["playwright", "test", "--project=slow"],
]) {
  if (spawnSync("npx", args, { cwd: root, stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
