/**
 * The script that a converted job runs, with Lobster's command line as its arguments. It is written beside the
 * workflows, so that the job keeps working without Tidewatch. Lobster alone would deliver JSON to the job's chat, and
 * would exit with 0 when a workflow stops to wait for a person's approval.
 */
export const RUNNER_SCRIPT = String.raw`// Written by "tidewatch apply". Runs Lobster, and prints a workflow's output or its error as plain text.
import { spawnSync } from "node:child_process";
import { delimiter, dirname } from "node:path";

const [lobster, ...args] = process.argv.slice(2);
const { stdout, status, error } = spawnSync(lobster, args, {
  encoding: "utf8",
  maxBuffer: Infinity,
  stdio: ["ignore", "pipe", "inherit"],
  env: { ...process.env, PATH: dirname(process.execPath) + delimiter + process.env.PATH },
});

let result;
try {
  result = JSON.parse(stdout ?? "");
} catch {
  result = { error: { message: error?.message ?? (stdout.trim() || "Lobster exited with code " + status) } };
}

if (result.status === "ok") {
  const items = result.output.map((item) => (typeof item === "string" ? item : JSON.stringify(item)));
  process.stdout.write(items.join("\n").replace(/\n{3,}/g, "\n\n").trim());
} else {
  const reason = result.error?.message ?? "its status is " + result.status + ", and nobody is there to answer";
  process.stderr.write(reason.startsWith("workflow command failed") ? reason : "workflow stopped: " + reason);
  process.exitCode = 1;
}
`;
