import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { loadPlugin } from "./plugin-host.ts";
import { variedArgumentsOf } from "./tool-arguments.ts";

/*
 * A process that holds one plugin and nothing else, so that its CPU time is the plugin's. Its parent sends a number of
 * tool calls to make, and sends a second message once it has received them. The reply is the CPU time between the two.
 */

const [checkout = "", stateDirectory = "", url = ""] = process.argv.slice(2);
const plugin = await loadPlugin(stateDirectory, url, `twi_${"0".repeat(32)}`, checkout);
const ctx = { runId: randomUUID(), sessionKey: "agent:main:main", agentId: "main" };
const result = { content: [{ type: "text", text: "Done." }], details: { status: "completed", exitCode: 0 } };
process.on("disconnect", () => process.exit());

for (process.send?.("ready"); ; ) {
  const [count] = await once(process, "message");
  const calls = Array.from({ length: count }, () => {
    const before = { toolName: "exec", toolCallId: randomUUID(), params: variedArgumentsOf(1024) };
    return { before, after: { ...before, params: structuredClone(before.params), result, durationMs: 5 } };
  });
  const start = process.cpuUsage();
  for (const { before, after } of calls) {
    plugin.fire("before_tool_call", before, ctx);
    plugin.fire("after_tool_call", after, ctx);
  }
  await once(process, "message");
  const { user, system } = process.cpuUsage(start);
  process.send?.(user + system);
}
