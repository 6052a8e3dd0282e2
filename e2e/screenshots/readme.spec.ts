import { expect } from "@playwright/test";
import { demoTest, open } from "../browser/fixtures.ts";

const PICTURES = [
  ["overview", "light", 1200, () => "/", "Runs over time"],
  ["job", "dark", 1060, (server) => `/jobs/${server.jobId("warehouse-export")}`, "Normal for this job"],
  [
    "compare",
    "light",
    830,
    async (server) => `/runs/${await server.lastRunId("model-cache-cleanup")}/compare`,
    "First difference",
  ],
];

for (const [name, colorScheme, height, pathOn, landmark] of PICTURES) {
  demoTest(`the README's picture of the ${name} page`, async ({ page, server }) => {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width: 1440, height });
    await open(page, await pathOn(server));
    await expect(page.getByText(landmark, { exact: true })).toBeVisible();
    await expect(page.locator(".recharts-wrapper:not(:has(svg))")).toHaveCount(0);
    await page.screenshot({ path: `docs/images/${name}.png`, style: "html { scrollbar-gutter: auto }" });
  });
}
