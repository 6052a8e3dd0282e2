import { expect, test } from "vitest";
import { incidentRuleLabel } from "./rules.ts";

test("an n8n's incident is not labelled as a gateway's", () => {
  expect(incidentRuleLabel("silent", true)).toBe("n8n down, or not executing");
  expect(incidentRuleLabel("silent", false)).toBe("Gateway silent");
});
