import { join } from "node:path";
import { buildCommand, buildServer, installDependencies, root } from "./checkout.js";
import { installChromium } from "./chromium.js";
import { run } from "./run.js";

installDependencies();
installChromium();
await buildCommand();
await buildServer();
const { build } = await import("esbuild");
const outdir = join(root, "build");
const entryPoints = {
  bench: join(root, "bench", "main.ts"),
  "tool-call-gateway": join(root, "bench", "tool-call-gateway.ts"),
};
await build({ entryPoints, outdir, bundle: true, packages: "external", platform: "node", format: "esm" });
run(process.execPath, ["--expose-gc", join(outdir, "bench.js"), ...process.argv.slice(2)]);
