import { setTimeout as sleep } from "node:timers/promises";
import type { PluginHost } from "./plugin-host.ts";
import { printRatio, printRatioHeader } from "./report.ts";
import { measureAlternating } from "./timing.ts";
import { argumentsOf } from "./tool-arguments.ts";

/** Times the most expensive hook, `before_tool_call`, which redacts the arguments, hashes them and queues an event. */
export async function benchHook(plugin: PluginHost): Promise<void> {
  const ctx = { runId: "hook-timing", sessionKey: "agent:main:main", agentId: "main" };
  let calls = 0;
  const microseconds =
    (bytes: number, count: number, work: (event: object) => unknown) => async (): Promise<number> => {
      const params = argumentsOf(bytes);
      const events = Array.from({ length: count }, () => ({ toolName: "exec", toolCallId: `call-${calls++}`, params }));
      const start = performance.now();
      for (const event of events) work(event);
      const microsecondsPerCall = (1000 * (performance.now() - start)) / count;
      if (work !== JSON.stringify) for (const event of events) plugin.fire("after_tool_call", event, ctx);
      await sleep(100);
      return microsecondsPerCall;
    };
  const hook = (event: object): void => plugin.fire("before_tool_call", event, ctx);
  const times = await measureAlternating(
    { warmUps: 5, rounds: 21 },
    {
      hook1Kb: microseconds(1024, 200, hook),
      stringify1Kb: microseconds(1024, 200, JSON.stringify),
      hook100Kb: microseconds(2 ** 20 / 10, 5, hook),
      hook1Mb: microseconds(2 ** 20, 5, hook),
      stringify1Mb: microseconds(2 ** 20, 5, JSON.stringify),
    },
  );
  printRatioHeader();
  printRatio("A hook with 1 KB of arguments, against `JSON.stringify`", times.hook1Kb, times.stringify1Kb, "µs", {
    atMost: 10,
  });
  printRatio("A hook with 1 MB, against `JSON.stringify`", times.hook1Mb, times.stringify1Mb, "µs", { atMost: 20 });
  printRatio("A hook with 1 MB, against one with a tenth of that", times.hook1Mb, times.hook100Kb, "µs");
}
