import { expect } from "@playwright/test";
import { open, serverTest, shortRun, signIn, test } from "./fixtures.ts";

const titles = (page) => page.locator("tbody tr bdi");

async function choose(page, menu, option) {
  await page.getByRole("search").getByRole("button", { name: menu }).click();
  await page.getByRole("checkbox", { name: option }).click();
  await page.keyboard.press("Escape");
}

test("a row shows the run's numbers, and a dash for what was not reported", async ({ admin: page, instance }) => {
  const calls = [{}, { exitCode: 1 }, { action: "block" }];
  await instance.send([
    ...shortRun("brief", {
      ago: 120,
      seconds: 9,
      calls,
      end: { usage: { input: 12_000, output: 345, costUsd: 0.042 } },
    }),
    ...shortRun("bare", { ago: 7200 }),
  ]);
  await page.goto(`/runs?instance=${instance.id}`);
  await expect(page.getByRole("columnheader")).toHaveText([
    "Status",
    "Job",
    "Instance",
    "Started",
    "Ended",
    "Duration",
    "Tools",
    "Blocks",
    "Events",
    "Tokens",
    "Cost",
  ]);
  const cells = (row) => page.locator("tbody tr").nth(row).getByRole("cell");
  await expect(cells(0)).toHaveText(
    ["OK", "brief", instance.name, "2 min ago", /\d\d:\d\d/, "9.0 s", /1 failed\s*3/, "1", "5", "12.3k", "$0.042"],
    { useInnerText: true },
  );
  await expect(cells(1).last()).toHaveText("–");
  await cells(0).nth(5).click({ force: true });
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("brief");
});

test("each filter narrows the list, is kept in the URL, and survives a reload", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  await instance.send([
    ...shortRun("fine", { ago: 1 }),
    ...shortRun("limited", { ago: 2, end: { status: "failed", error: "429 rate limit" } }),
    ...shortRun("hollow", { ago: 3, calls: [{ exitCode: 1 }] }),
    ...shortRun("chat", { ago: 4 }).map((event) => ({ ...event, sessionId: "agent:main:main" })),
    ...shortRun("ancient", { ago: 3 * 86_400 }),
  ]);
  await page.goto("/runs");
  await choose(page, "Instance", instance.name);
  await expect(titles(page)).toHaveCount(5);
  for (const [menu, option, title] of [
    ["Status", "Failed", "limited"],
    ["Job", "hollow", "hollow"],
    ["Kind", "Interactive", "Chat · main"],
    ["Cause", "Rate limit", "limited"],
    ["Flag", "Suspect", "hollow"],
  ]) {
    await choose(page, menu, option);
    await expect(titles(page)).toHaveText([title]);
    await page.reload();
    await expect(titles(page)).toHaveText([title]);
    await page.goBack();
    await expect(titles(page)).toHaveCount(5);
  }
  await page.getByRole("button", { name: "Time" }).click();
  await page.getByRole("button", { name: "Last 24 hours" }).click();
  await expect(titles(page)).toHaveCount(4);
  await page.getByRole("button", { name: "Time" }).click();
  await page.getByLabel("To", { exact: true }).fill(new Date(Date.now() - 86_400_000).toISOString().slice(0, 16));
  await page.getByRole("button", { name: "Apply" }).click();
  await expect(titles(page)).toHaveText(["ancient"]);
  await page.keyboard.press("Escape");
  await page.getByRole("searchbox").fill("RATE LIM");
  await expect(page.getByText("No runs match")).toBeVisible();

  await page.goto(`/runs?instance=${instance.id}&q=RATE+LIM`);
  await expect(titles(page)).toHaveText(["limited"]);
  await page.goto("/runs?status=purple");
  await expect(page.getByText(/^status: /)).toBeVisible();
});

test("sorting covers every page, and at least 25 runs fit on the screen", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  await instance.send(
    Array.from({ length: 60 }, (_, n) => shortRun(`job-${n}`, { ago: n * 100, seconds: n + 1 })).flat(),
  );
  await page.goto(`/runs?instance=${instance.id}`);
  await expect(page.locator("tbody tr").nth(24)).toBeInViewport({ ratio: 1 });
  await page.getByRole("button", { name: "Duration" }).click();
  await expect(titles(page).first()).toHaveText("job-59");
  await page.getByRole("link", { name: "Next page" }).click();
  await expect(titles(page)).toHaveText(Array.from({ length: 10 }, (_, n) => `job-${9 - n}`));
  await page.getByRole("button", { name: "Duration" }).click();
  await expect(titles(page)).toHaveCount(50);
  await expect(titles(page).first()).toHaveText("job-0");
});

test("a frequent job's good runs fold into a row that opens by keyboard, and stays open", { tag: "@slow" }, async ({
  admin: page,
  instance,
}) => {
  await instance.send([
    ...Array.from({ length: 210 }, (_, n) => shortRun("poll", { ago: 60 + n * 60 })).flat(),
    ...shortRun("backup", { ago: 270, end: { status: "failed" } }),
  ]);
  await open(page, `/runs?instance=${instance.id}`);
  await expect(titles(page)).toHaveText(["poll", "backup", "poll"]);
  await page.keyboard.press("j");
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await expect(titles(page)).toHaveCount(6);
  await page.waitForURL(/open=/);
  await instance.send(shortRun("poll"));
  await expect(page.getByRole("button", { name: /^4 more/ })).toHaveAttribute("aria-expanded", "true");
  await expect(titles(page)).toHaveCount(7);
  await page.getByRole("link", { name: "Next page" }).click();
  await expect(page.getByRole("button", { name: /^11 more/ })).toBeVisible();
});

test("a search becomes a rule, which opens an incident and is removed in the settings", { tag: "@slow" }, async ({
  admin: page,
  instance,
  server,
}) => {
  await open(page, `/runs?instance=${instance.id}&tool=exec&outcome=blocked&range=24h`);
  await page.getByRole("button", { name: "Alert on this search" }).click();
  await page.getByLabel("Name").fill("Blocked exec");
  await page.getByRole("button", { name: "Create rule" }).click();
  await page.getByRole("dialog").getByRole("link", { name: "Settings" }).click();
  await instance.send(shortRun("deploy", { calls: [{}, { action: "block" }] }));
  const searchIncidents = async () =>
    (await server.api("GET", `/incidents?instance=${instance.id}`)).items.filter(({ rule }) => rule === "search");
  await expect.poll(searchIncidents).toMatchObject([{ title: "Blocked exec: 1 run matched" }]);
  const section = page.getByRole("region", { name: "Search rules" });
  await expect(section.getByRole("link", { name: `Instance: ${instance.name}` })).toHaveAttribute(
    "href",
    `/runs?instance=${instance.id}&outcome=blocked&tool=exec`,
  );
  await section.getByRole("button", { name: "Remove" }).click();
  await expect(section.getByRole("listitem")).toHaveCount(0);
});

test("a new run arrives live and ends live, and the search keeps its focus", async ({ admin: page, instance }) => {
  await page.goto(`/runs?instance=${instance.id}`);
  await page.getByRole("searchbox").fill("nightly");
  await page.waitForURL(/q=nightly/);
  const [start, end] = shortRun("nightly", { end: { status: "failed" } });
  await instance.send([start]);
  await expect(page.locator("tbody td").first()).toHaveText("Running");
  await instance.send([end]);
  await expect(page.locator("tbody td").first()).toHaveText("Failed");
  await expect(page.getByRole("searchbox")).toBeFocused();
});

test("an agent's text stays text, and breaks no layout on a phone", { tag: "@slow" }, async ({
  admin: page,
  instance,
  server,
}) => {
  const name = `<img src=x onerror=alert(1)>🌊海${"w".repeat(300)}`;
  await instance.send(
    shortRun(name, {
      calls: [{ toolName: name, args: { command: name }, error: name }],
      end: { error: name, summary: `</script>${name}` },
    }),
  );
  const [run] = await instance.runs();
  const incidents = async () => (await server.api("GET", `/incidents?instance=${instance.id}`)).items;
  await expect.poll(incidents).toHaveLength(1);
  const alertPages = [
    "/incidents",
    `/incidents/${(await incidents())[0].id}`,
    `/settings/rules?job=${run.jobId}`,
    "/settings/channels",
    "/settings/silences",
  ];
  await page.setViewportSize({ width: 390, height: 800 });
  for (const path of [`/runs?instance=${instance.id}`, "/instances", "/settings", ...alertPages, `/runs/${run.id}`]) {
    await page.goto(path);
    if (path.includes(run.id)) await page.getByRole("region", { name: "Timeline" }).getByRole("button").click();
    expect(
      await page.evaluate(() => [document.documentElement.scrollWidth <= innerWidth, document.images.length]),
      path,
    ).toEqual([true, 0]);
  }
  await expect(page.getByRole("heading", { level: 1 })).toHaveText(name);
});

test.describe("in Tokyo", () => {
  test.use({ timezoneId: "Asia/Tokyo" });

  test("the viewer picks local time or UTC, and a theme, and both are kept", async ({ admin: page, instance }) => {
    await instance.send([{ eventType: "agent_end", sessionId: "s", ts: "2026-01-05T03:00:00Z" }]);
    await page.goto(`/runs?instance=${instance.id}`);
    const started = page.locator("tbody time").first();
    await expect(started).toHaveAttribute("title", "5 Jan 2026, 12:00:00 UTC+9");
    for (const choice of ["UTC", "Dark"]) {
      await page.getByRole("button", { name: "Account and display" }).click();
      await page.getByRole("menuitemradio", { name: choice }).click();
    }
    await page.reload();
    await expect(started).toHaveAttribute("title", "5 Jan 2026, 03:00:00 UTC");
    await expect(page.locator("body")).toHaveCSS("background-color", "rgb(14, 15, 17)");
  });
});

serverTest(
  "a page says when it is stale, and catches up when the server is back",
  { tag: "@slow" },
  async ({ own, page }) => {
    const first = await own.start();
    const instance = await first.addInstance("gateway");
    await signIn(page.context(), first, "admin");
    await page.goto(`${first.url}/runs`);
    await expect(page.getByText("No runs yet")).toBeVisible();
    await first.stop();
    await expect(page.getByText("this page may be stale")).toBeVisible();
    await own.start({ port: first.port });
    await instance.send(shortRun("afterwards"));
    await expect(titles(page)).toHaveText(["afterwards"]);
    await expect(page.getByText("this page may be stale")).toBeHidden();
  },
);
