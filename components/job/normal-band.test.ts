import { expect, test } from "vitest";
import { withBands } from "./normal-band.ts";

const good = (count) => Array.from({ length: count }, (_, n) => ({ status: "ok", durationMs: n + 1 }));

test("a band needs ten good runs, and neither a failure nor the run itself widens it", () => {
  const points = [
    { status: "ok", durationMs: 10 },
    { status: "failed", durationMs: 900 },
    { status: "ok", durationMs: 500 },
  ];
  expect(withBands(good(9), points).map(({ band }) => band)).toEqual([null, [1, 10], [1, 10]]);
});

test("a band forgets all but the last fifty, and leaves out the extremes", () => {
  expect(withBands(good(100), good(1))[0].band).toEqual([53, 98]);
});
