import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DICTIONARY } from "./dictionary.ts";
import { decodePack, encodePack, idKeysOf } from "./format.ts";

const HEADER = { instanceId: "instance", partId: "part", session: null, firstAt: 1000 };
const { firstAt, ...SHARED } = HEADER;

test("a pack gives back the events that were put in it", () => {
  const event = fc
    .record({
      id: fc.string({ unit: "grapheme" }),
      ts: fc.integer({ min: firstAt, max: 2 ** 41 }),
      seq: fc.nat(),
      type: fc.string(),
      stepId: fc.option(fc.string()),
      args: fc.jsonValue().map((value) => JSON.parse(JSON.stringify(value))),
    })
    .map(({ args, ...columns }) => ({ ...SHARED, ...columns, payload: { seq: columns.seq, args } }));
  fc.assert(
    fc.property(fc.array(event), (events) => {
      expect(decodePack(encodePack(events, firstAt), HEADER)).toEqual(events);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test("the dictionary, a stored pack and the keys of its ids never change", () => {
  expect(createHash("sha256").update(DICTIONARY).digest("hex")).toBe(
    "2165cdcc0f4e76b406f9f7180b981eca6bdd05a3ac530afcaf09b1f9226569ba",
  );
  expect(decodePack(Buffer.from("AYvGFXPmqE6FJmM9cyUd09hYAA==", "base64"), HEADER)).toEqual([
    { ...SHARED, id: "boot.7", ts: 1005, seq: 7, type: "turn_end", stepId: null, payload: { seq: 7, status: "ok" } },
  ]);
  expect(idKeysOf("instance", ["boot.7", "boot.99", "boot.100", "other"])).toEqual([
    5309694980703, 86347514068544, 190963098480364,
  ]);
});

test("a pack in a later format is refused", () => {
  expect(() => decodePack(Buffer.of(2), HEADER)).toThrow("cannot read events that are packed in format 2");
});
