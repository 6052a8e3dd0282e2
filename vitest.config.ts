import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defaultExclude, defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const inRoot = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/**
 * Test files share worker processes, so that modules are loaded once for each worker. A file that mocks a module, or
 * leaves global state changed, must be listed here to get a process of its own.
 */
const ISOLATED = [
  "components/shell/router-retry.test.ts",
  "components/time/ticks.test.ts",
  "outbound/lookup.test.ts",
  "server/http/concurrency.test.ts",
];

/** These files take the longest. They start first, so that no core is idle while they finish. */
const LONGEST = /\/(rules|incidents|control|plugin-runs)\.test\.ts$/;

class LongestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (LONGEST.test(moduleId) ? 0 : 1);
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b));
  }
}

const alias = {
  "@": inRoot("."),
  "openclaw/plugin-sdk/diagnostic-runtime": inRoot("plugin/src/testing/diagnostic-runtime.ts"),
  "openclaw/plugin-sdk/gateway-runtime": inRoot("plugin/src/testing/gateway-runtime.ts"),
};
const common = { alias, testTimeout: 120_000, hookTimeout: 120_000 };
/** `npm run test:slow` runs these. */
const SLOW = "**/*.slow.test.ts";
const exclude = [...defaultExclude, ".next", "build"];

export default defineConfig({
  resolve: { alias },
  test: {
    globalSetup: "db/testing/global-setup.ts",
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    sequence: { sequencer: LongestFirst },
    projects: [
      {
        test: {
          ...common,
          name: "shared",
          include: ["**/*.test.ts"],
          exclude: [...exclude, ...ISOLATED, SLOW],
          isolate: false,
        },
      },
      { test: { ...common, name: "isolated", include: ISOLATED } },
      { test: { ...common, name: "slow", include: [SLOW], exclude } },
    ],
  },
});
