import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { testDatabase } from "@/db/testing/database.ts";
import { arbitraryBatches, snapshotAfter } from "@/ingest/testing/arbitrary-batches.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { expectedRuns, replay, VERSIONS } from "./replay.ts";

const db = await testDatabase();

describe.each(VERSIONS)("OpenClaw %s", (version) => {
  test.each(Object.keys(expectedRuns(version)))("%s gives the same runs however it is delivered", async (name) => {
    const events = await replay(version, name);
    const inOrder = await snapshotAfter(db, [events], T0);
    await fc.assert(
      fc.asyncProperty(arbitraryBatches(events), async (batches) => {
        expect(await snapshotAfter(db, batches, T0)).toEqual(inOrder);
      }),
      { seed: 20_261_220, numRuns: 2, endOnFailure: true },
    );
  });
});
