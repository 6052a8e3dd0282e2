import { expect, test } from "vitest";
import { retryDelayMs } from "./migrating.ts";

test("a failed index build is tried again at once, and then after waits that grow to half an hour", () => {
  expect([1, 2, 3, 4, 9, 5000].map((failures) => retryDelayMs(failures) / 1000)).toEqual([0, 10, 30, 70, 1800, 1800]);
});
