import AxeBuilder from "@axe-core/playwright";
import { expect } from "@playwright/test";
import { open } from "./fixtures.ts";

/** No serious accessibility finding in either theme, and no sideways scroll on a phone. */
export async function expectSoundPage(page, path) {
  await page.setViewportSize({ width: 1440, height: 900 });
  await open(page, path);
  await expect(page.getByRole("heading", { level: 1 })).toBeAttached();
  await expectAccessible(page, path);
  await page.setViewportSize({ width: 390, height: 844 });
  const overflow = () =>
    page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);
  await expect.poll(overflow, `${path} at 390 px`).toBeLessThanOrEqual(0);
}

export async function expectAccessible(page, name) {
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    const { violations } = await new AxeBuilder({ page }).options({ resultTypes: ["violations"] }).analyze();
    const serious = violations
      .filter(({ impact }) => impact === "serious" || impact === "critical")
      .map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)} ${nodes[0].failureSummary}`);
    expect.soft(serious, `${name}, ${colorScheme}`).toEqual([]);
  }
}
