import fc from "fast-check";
import { expect, test } from "vitest";
import { sortKeyOf } from "./order.ts";

test("a sort key, which is stored, is the time and the sequence number in base 36", () => {
  const property = fc.property(fc.nat(2 ** 31 - 1), fc.maxSafeNat(), (seconds, seq) => {
    const ts = seconds * 1001;
    expect(sortKeyOf({ ts, id: "a", envelope: { seq } })).toBe(
      `${ts.toString(36).padStart(9, "0")}${seq.toString(36).padStart(8, "0")}a`,
    );
  });
  fc.assert(property, { seed: 17 });
});
