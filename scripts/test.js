import { spawn } from "node:child_process";
import { once } from "node:events";
import { installDependencies, root } from "./checkout.js";

/** @type {string[]} */
const timings = [];

/**
 * Runs a shell command, and resolves to whether it succeeded.
 * @param {string} name
 * @param {string} command
 */
async function runStep(name, command) {
  const startedAt = Date.now();
  const [status] = await once(spawn(command, { cwd: root, shell: true, stdio: "inherit" }), "exit");
  timings.push(`${name}: ${status === 0 ? "passed" : "FAILED"} in ${Math.round((Date.now() - startedAt) / 1000)} s`);
  return status === 0;
}

/** The steps of a stage run at the same time. The next stage starts only if all of them succeed. */
const STAGES = [
  {
    Build: "node scripts/build.js",
    Lint: "npm run --silent lint",
    Vitest: "node scripts/test-programs.js && npx vitest run --project=shared --project=isolated",
  },
  // The type check reads the route types that the build generates.
  { Types: "npm run --silent typecheck", Playwright: "npx playwright test --project=browser --grep-invert=@slow" },
];

installDependencies();
for (const stage of STAGES) {
  const results = await Promise.all(Object.entries(stage).map(([name, command]) => runStep(name, command)));
  if (results.includes(false)) {
    process.exitCode = 1;
    break;
  }
}
process.stdout.write(`\n${timings.join("\n")}\n${Math.round(process.uptime())} s in all\n`);
