import { type RecordedSpan, recordTrace } from "@/db/traced.ts";
import { traceSink } from "./sink.ts";

const SLOW_PASS_MS = 50;
const QUICK_PASS_EVERY_MS = 5 * 60_000;

/**
 * Most passes of a loop find nothing to do, several times a second. So a quick pass is exported only if the loop has
 * just started, failed or recovered, or has exported nothing for a while.
 */
export function isWorthExporting(pass: RecordedSpan, lastExported: RecordedSpan | undefined): boolean {
  return (
    lastExported === undefined ||
    pass.endedAt - pass.startedAt >= SLOW_PASS_MS ||
    pass.errorType !== lastExported.errorType ||
    pass.endedAt - lastExported.endedAt >= QUICK_PASS_EVERY_MS
  );
}

/** Wraps a background loop's pass so that each call is a trace. Returns `pass` itself while self-tracing is off. */
export function tracePasses(loopName: string, pass: () => Promise<unknown>): () => Promise<unknown> {
  const sink = traceSink();
  if (sink === undefined) return pass;
  let lastExported: RecordedSpan | undefined;
  return () =>
    recordTrace(loopName, pass, (root) => {
      if (!isWorthExporting(root, lastExported)) return;
      lastExported = root;
      sink({ kind: "INTERNAL", root });
    });
}
