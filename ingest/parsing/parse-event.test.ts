import fc from "fast-check";
import { expect, test } from "vitest";
import { envelopeSchema, eventSchemas } from "@/contract/events.ts";
import { Redactor } from "@/contract/redaction/redactor.ts";
import { parseEvent } from "./parse-event.ts";

const NOW = Date.UTC(2026, 0);

test("the shortcut for known field names redacts as the full check does", () => {
  const known = Object.values(eventSchemas).flatMap(({ shape }) => Object.keys(shape));
  const names = [...known.filter((name) => !(name in envelopeSchema.shape)), "password", "me@example.com", "__proto__"];
  const value = fc.constantFrom("plain", "token=abc", "long ".repeat(2000), 7, 4111111111111111, true, { secret: "x" });
  const property = fc.property(fc.array(fc.tuple(fc.constantFrom(...names), value), { maxLength: 30 }), (fields) => {
    const item = Object.fromEntries([...fields, ["eventType", "of_a_later_release"], ["ts", NOW]]);
    const result = parseEvent(item, "salt", NOW);
    expect(result).toHaveProperty("event");
    // Only the default redactor takes the shortcut.
    expect(JSON.stringify(result)).toBe(JSON.stringify(parseEvent(item, "salt", NOW, new Redactor())));
  });
  fc.assert(property, { seed: 17 });
});

test("a field named __proto__ stays a field", () => {
  const item = JSON.parse(`{"eventType":"of_a_later_release","ts":${NOW},"__proto__":{"runId":"a"}}`);
  expect(JSON.stringify(parseEvent(item, "salt", NOW).event.payload)).toBe('{"__proto__":{"runId":"a"}}');
});
