#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { buildCommand, buildServer, installDependencies, root } from "../scripts/checkout.js";

try {
  installDependencies();
  await buildCommand();
} catch (error) {
  process.stderr.write(`tidewatch: Cannot prepare this checkout: ${/** @type {Error} */ (error).message}\n`);
  process.exit(1);
}

const { version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const { main } = await import(pathToFileURL(join(root, "build", "cli", "main.js")).href);
await main(process.argv.slice(2), { root, version, buildServer });
