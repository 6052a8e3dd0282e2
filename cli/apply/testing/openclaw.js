#!/usr/bin/env node
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { answer } from "./scheduler.js";

/* Stands in for the `openclaw` command, with its jobs in a file of the state directory. */

const args = process.argv.slice(2);
const path = join(process.env.OPENCLAW_STATE_DIR, "stand-in.json");
if (args[0] === "--version") {
  process.stdout.write("OpenClaw 2026.9.6\n");
} else {
  const jobs = JSON.parse(readFileSync(path, "utf8"));
  const result = answer(jobs, args[2], JSON.parse(args[args.indexOf("--params") + 1]));
  writeFileSync(path, JSON.stringify(jobs));
  process.stdout.write(`[plugins] loaded {1}\n${JSON.stringify(result, null, 2)}\n[plugins] stopped\n`);
}
