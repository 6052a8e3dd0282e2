import { fork } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { gunzipSync } from "node:zlib";
import { printRatio } from "./report.ts";
import { measureAlternating } from "./timing.ts";

const BURST = 200;
/** The time that a plugin is given to read the last response and remove what it sent from its spool. */
const SETTLE_MS = 30;

interface Gateway {
  /** Makes tool calls without a pause, and returns the gateway's CPU time for each until all were delivered. */
  microsecondsPerCall(count: number): Promise<number>;
  stop(): void;
}

/** Compares all the CPU time that a tool call costs a gateway, on every thread, with its cost under the released plugin. */
export async function benchToolCallCost(directory: string, releasedCheckout: string): Promise<void> {
  const current = await startGateway(".", join(directory, "current-gateway"));
  const released = await startGateway(releasedCheckout, join(directory, "released-gateway"));
  const cases = [
    ["one at a time", 1, { warmUps: 10, rounds: 41 }],
    [`in bursts of ${BURST}`, BURST, { warmUps: 10, rounds: 21 }],
  ] as const;
  try {
    for (const [name, count, repeats] of cases) {
      const times = await measureAlternating(repeats, {
        current: () => current.microsecondsPerCall(count),
        released: () => released.microsecondsPerCall(count),
      });
      const what = `A gateway's CPU time for a tool call, ${name}, against the released plugin`;
      printRatio(what, times.current, times.released, "µs", { atMost: 0.5 });
    }
  } finally {
    current.stop();
    released.stop();
  }
}

/** Starts a plugin in a child process, and a stand-in for the server in this one. */
async function startGateway(checkout: string, stateDirectory: string): Promise<Gateway> {
  const deliveries = new EventEmitter();
  let undelivered = 0;
  const receiver = createServer(async (request, response) => {
    const lines = gunzipSync(await buffer(request))
      .toString()
      .split("\n");
    response.end(JSON.stringify({ accepted: lines.length, duplicates: 0, rejected: [] }));
    undelivered -= lines.filter((line) => JSON.parse(line).eventType === "tool_call").length;
    if (undelivered === 0) deliveries.emit("complete");
  }).listen(0, "127.0.0.1");
  await once(receiver, "listening");
  const url = `http://127.0.0.1:${(receiver.address() as AddressInfo).port}`;
  const child = fork(join("build", "tool-call-gateway.js"), [checkout, stateDirectory, url], { execArgv: [] });
  const inTime = (): { signal: AbortSignal } => ({ signal: AbortSignal.timeout(30_000) });
  await once(child, "message", inTime());
  return {
    async microsecondsPerCall(count) {
      undelivered = count;
      child.send(count);
      await once(deliveries, "complete", inTime());
      await sleep(SETTLE_MS);
      child.send("delivered");
      const [microseconds] = await once(child, "message", inTime());
      return microseconds / count;
    },
    stop() {
      child.kill();
      receiver.close();
      receiver.closeAllConnections();
    },
  };
}
