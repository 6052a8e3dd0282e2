import { expect } from "@playwright/test";
import { demoTest, open } from "../browser/fixtures.ts";

const PICTURES = [
  ["overview", "light", 1200, () => "/", "Runs over time"],
  ["job", "dark", 830, (server) => `/jobs/${server.jobId("warehouse-export")}`, "Normal for this job"],
  [
    "compare",
    "light",
    830,
    async (server) => `/runs/${await server.lastRunId("model-cache-cleanup")}/compare`,
    "First difference",
  ],
  ["why", "light", 900, (server) => `/jobs/${server.jobId("model-cache-cleanup")}`, "Next step"],
  ["schedule", "dark", 900, () => "/schedule", "Pile-ups"],
];

for (const [name, colorScheme, height, pathOn, landmark] of PICTURES) {
  demoTest(`the README's picture of the ${name} page`, async ({ page, server }) => {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width: 1440, height });
    await open(page, await pathOn(server));
    await page.getByText(landmark, { exact: true }).scrollIntoViewIfNeeded();
    await expect(page.locator(".recharts-wrapper:not(:has(svg))")).toHaveCount(0);
    await page.screenshot({ path: `docs/images/${name}.png`, style: "html { scrollbar-gutter: auto }" });
  });
}
