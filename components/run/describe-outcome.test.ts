import { expect, test } from "vitest";
import { errorsToShow } from "./describe-outcome.ts";

const RUN = { status: "failed", kind: "cron", cause: "other", durationMs: 5, provider: null, deliveryError: null };

test.each([
  [{ error: "Disk full." }, false],
  [{ status: "skipped", error: "heartbeat skipped: quiet hours" }, false],
  [{ status: "interrupted", error: "Tidewatch stopped this run. It was looping." }, false],
  [{ error: "Disk full\n  at write()" }, true],
  [{ error: "x".repeat(141) }, true],
  [{ cause: "rate_limit", error: "429 slow down" }, true],
])("the error of %j needs a block of its own: %s", (run, isShown) => {
  expect(errorsToShow({ ...RUN, ...run })).toEqual(isShown ? [run.error] : []);
});
