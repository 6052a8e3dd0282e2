import { join } from "node:path";
import { installDependencies, root } from "./checkout.js";
import { run } from "./run.js";

/* Builds and runs the fuzzer in e2e/fuzz. */

installDependencies();
const { build } = await import("esbuild");
const outdir = join(root, "build", "fuzz");
const entryPoints = ["main", "supervisor", "worker"].map((name) => join(root, "e2e", "fuzz", `${name}.ts`));
await build({ entryPoints, outdir, bundle: true, packages: "external", platform: "node", format: "esm" });
run(process.execPath, [join(outdir, "main.js"), ...process.argv.slice(2)]);
