import { availableParallelism } from "node:os";
import { defineConfig } from "@playwright/test";
import { findChromium } from "./scripts/chromium.js";

export default defineConfig({
  globalSetup: "./e2e/global-setup.ts",
  // There are more workers than cores, because many tests spend their time waiting for a server's timers.
  workers: Math.min(availableParallelism() + 2, 8),
  forbidOnly: true,
  reporter: "list",
  expect: { timeout: 30_000 },
  use: {
    navigationTimeout: 60_000,
    viewport: { width: 1440, height: 900 },
    launchOptions: { executablePath: findChromium(), args: ["--disable-quic", "--disable-gpu"] },
  },
  projects: [
    // One worker runs all of these, so that the demo is generated only once. Files run in alphabetical order, and
    // tests that add instances, jobs or incidents to the demo are in e2e/demo/writes/, which comes last.
    { name: "demo", testDir: "e2e/demo", timeout: 420_000, workers: 1 },
    { name: "faults", testDir: "e2e/faults", timeout: 420_000, fullyParallel: true },
    { name: "browser", testDir: "e2e/browser", timeout: 180_000, fullyParallel: true },
    { name: "slow", testDir: "e2e/slow", timeout: 900_000, fullyParallel: true, workers: 2 },
    { name: "screenshots", testDir: "e2e/screenshots", timeout: 120_000 },
    { name: "gateway", testDir: "e2e/gateway", timeout: 900_000, workers: 2 },
  ],
});
