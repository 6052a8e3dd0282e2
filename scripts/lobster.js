import { join } from "node:path";
import { cache } from "./run.js";

/*
 * The gateway tests use the real Lobster, OpenClaw's workflow runner. It needs a newer Node than Tidewatch does, so it
 * is not a dependency.
 */

export const LOBSTER_VERSION = "2026.9.16";
export const lobsterBin = join(cache, `lobster-${LOBSTER_VERSION}`, "node_modules", ".bin");
