import { expect, test } from "vitest";
import { describeShapes, fromMarkerTuple, pathsOf, shapeAt, toMarkerTuple } from "./marker-shapes.ts";

const shape = (id, status, left, width = 2, isDoubtful = false) => ({
  marker: { id, status, startedAt: left, durationMs: null, isDoubtful },
  left,
  width,
  top: 1,
});
const SHAPES = [
  shape("failed", "failed", 10),
  shape("long", "ok", 0, 20),
  shape("missed", "missed", 30),
  shape("timed out", "timed_out", 36),
  shape("flagged", "ok", 50, 2, true),
  shape("short", "ok", 60),
];

test("markers that look alike share a path, and successes are drawn first", () => {
  expect(pathsOf(SHAPES, 9)).toEqual([
    { colour: "var(--calm)", isHollow: false, path: "M0 1h20V9H0zM60 1h2V9H60z" },
    { colour: "var(--bad)", isHollow: false, path: "M10 1h2V9H10zM36 1h2V9H36z" },
    { colour: "var(--bad)", isHollow: true, path: "M30 1h2V9H30z" },
    { colour: "var(--amber)", isHollow: false, path: "M50 1h2V9H50z" },
  ]);
});

test.each([
  [5, "long"],
  [11, "failed"],
  [25, undefined],
  [33, "missed"],
  [35, "timed out"],
  [65, "short"],
  [66, undefined],
])("the pointer at %d is on the run %s", (x, id) => {
  expect(shapeAt(SHAPES, x, 3)?.marker.id).toBe(id);
  expect(shapeAt(SHAPES.toReversed(), x, 3)?.marker.id).toBe(id);
});

test("a screen reader is told how the runs ended", () => {
  expect(describeShapes(SHAPES)).toBe("6 runs: 1 Failed; 2 OK; 1 Missed; 1 Timed out; 1 OK, but flagged");
});

test("a marker is the same after it was sent as a tuple", () => {
  for (const { marker } of SHAPES) expect(fromMarkerTuple(toMarkerTuple(marker))).toEqual(marker);
});
