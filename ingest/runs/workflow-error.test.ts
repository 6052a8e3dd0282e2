import { expect, test } from "vitest";
import { withWorkflowError } from "./workflow-error.ts";

const EXIT = "command exited with code 1";
const REASON = 'workflow command failed (3): no "db" here\nat all';
const ENVELOPE = JSON.stringify(
  { protocolVersion: 1, ok: false, error: { type: "runtime_error", message: REASON } },
  null,
  2,
);

test.each([ENVELOPE, REASON, `Error: ${REASON}`])("a failed workflow's error gives the reason in %j", (output) => {
  expect(withWorkflowError(EXIT, output)).toBe(`${EXIT}: ${REASON}`);
});

test("an envelope that is cut anywhere gives no JSON", () => {
  for (let length = 0; length < ENVELOPE.length; length++)
    expect(`${EXIT}: ${REASON}`).toContain(withWorkflowError(EXIT, ENVELOPE.slice(0, length)));
});

test("other errors and other output are left alone", () => {
  expect(withWorkflowError("command timed out", ENVELOPE)).toBe("command timed out");
  expect(withWorkflowError(EXIT, "disk full")).toBe(EXIT);
});
