import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const inRoot = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: {
      "@": inRoot("."),
      "openclaw/plugin-sdk/diagnostic-runtime": inRoot("plugin/src/testing/diagnostic-runtime.ts"),
    },
  },
  test: {
    include: ["**/*.test.ts"],
    globalSetup: "db/testing/global-setup.ts",
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 2,
  },
});
