import { expect, test } from "vitest";
import { taskOf } from "./task.ts";

test.each([
  [{ kind: "agentTurn", message: " Send the report.\n" }, "Prompt", "Send the report."],
  [{ kind: "agentTurn" }, "Prompt", null],
  [{ kind: "agentTurn", message: { cut: true } }, "Prompt", null],
  [{ kind: "systemEvent", text: "Water them" }, "Text for the main session", "Water them"],
  [{ kind: "command", argv: ["sh", "-c", "df -h", 1] }, "Command", 'sh -c "df -h" 1'],
  [{ kind: "script", script: "return 1" }, "Script", "return 1"],
])("the payload %j is shown as its %s", (payload, label, text) => {
  expect(taskOf({ payload })).toEqual({ label, text });
});

test.each([null, {}, { payload: null }, { payload: { kind: "external" } }])("%j has no task to show", (definition) => {
  expect(taskOf(definition)).toBeUndefined();
});
