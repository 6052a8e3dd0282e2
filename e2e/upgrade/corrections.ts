import { expect } from "vitest";

const estimated = (costUsd) => ({ costUsd: expect.closeTo(costUsd, 9), costSource: "estimated" });
/**
 * The values that are meant to differ from the release's once today's code rebuilds a run. The key is the run's
 * summary.
 */
export const CORRECTIONS = {
  "I could not reach the server, so no report today": {
    flags: ["suspect"],
    evidence: { suspect: expect.stringContaining("“I could not reach the server, so no report today”") },
  },
  "Two new items.": estimated((12_000 * 2.5 + 3000 * 1.25 + 800 * 10) / 1e6),
  "Three new items.": estimated((12_000 * 3 + 3000 * 0.3 + 800 * 15) / 1e6),
  "A busy week.": estimated((9000 * 3 + 400 * 15) / 1e6),
  "A quiet week.": estimated((9000 * 3 + 400 * 15) / 1e6),
  "Sent the brief.": { costSource: "reported" },
};
