import fc from "fast-check";
import { expect, test } from "vitest";
import { foldRuns, isFoldedList } from "./folds.ts";

const GOOD = { status: "ok", kind: "cron", flags: [], review: {}, delivery: "delivered" };
const SPECIAL = {
  A: { jobId: "a", status: "failed" },
  B: { jobId: "b", flags: ["suspect"] },
  R: { jobId: "a", status: "running" },
  h: { jobId: null, kind: "heartbeat" },
  i: { jobId: null, kind: "interactive" },
};

/** Each letter is a good run of that job, unless it is in `SPECIAL`. */
const runsOf = (letters, gapMinutes = 1) =>
  [...letters].map((letter, n) => ({
    ...GOOD,
    letter,
    jobId: letter,
    startedAt: -n * gapMinutes * 60_000,
    ...SPECIAL[letter],
  }));
const rowsOf = (runs) =>
  foldRuns(runs)
    .map(({ run, earlier }) => run.letter + (earlier.length > 0 ? `+${earlier.length}` : ""))
    .join(" ");

test.each([
  ["aab", "a a b"],
  ["aaaab", "a+3 b"],
  ["ababacb", "a+2 b+2 c"],
  ["aaaAaaa", "a+2 A a+2"],
  ["aaBaa", "a a B a a"],
  ["aabRbaab", "a a b+2 R a a"],
  ["hhhiii", "h+2 i i i"],
])("%s folds to %s", (letters, rows) => {
  expect(rowsOf(runsOf(letters))).toBe(rows);
});

test("an hourly job folds, and a daily job does not", () => {
  expect([60, 1440].map((gap) => rowsOf(runsOf("aaa", gap)))).toEqual(["a+2", "a a a"]);
});

test.each([{ delivery: "failed" }, { blockCount: 1 }, { toolErrorCount: 1 }, { review: { assertion: "It did not." } }])(
  "a successful run with %j is not folded",
  (problem) => {
    expect(rowsOf(runsOf("aaaaa").map((run, n) => (n === 3 ? { ...run, ...problem } : run)))).toBe("a+2 a a");
  },
);

test("folding keeps every run once, and moves none past a problem", () => {
  fc.assert(
    fc.property(fc.array(fc.constantFrom(..."aaabbhiABR"), { maxLength: 60, size: "max" }), (letters) => {
      const runs = runsOf(letters);
      const shown = foldRuns(runs).flatMap(({ run, earlier }) => [run, ...earlier]);
      expect(shown.toSorted((a, b) => b.startedAt - a.startedAt)).toEqual(runs);
      for (const [index, run] of runs.entries())
        if ("AB".includes(run.letter)) expect(new Set(shown.slice(0, index))).toEqual(new Set(runs.slice(0, index)));
    }),
    { seed: 7, numRuns: 40 },
  );
});

test("a list is folded only in its default order, and not for a search", () => {
  const queries = ["", "instance=a&range=24h&sort=startedAt", "job=a", "q=x", "order=asc", "sort=costUsd"];
  expect(queries.filter((query) => isFoldedList(new URLSearchParams(query)))).toEqual(queries.slice(0, 2));
});
