import { readdirSync, readFileSync } from "node:fs";
import { expect } from "@playwright/test";
import postgres from "postgres";
import { databaseUrlOf, PASSWORD, tidewatch } from "../tidewatch.ts";
import { serverTest, shortRun, signIn, test } from "./fixtures.ts";

const APP = new URL("../../app/", import.meta.url);
const FILES = readdirSync(APP, { recursive: true });
const pathOf = (file) =>
  `/${file.replace(/\(\w+\)\/|\[\[\.\.\.signal\]\]\//, "").replace(/\/?(page\.tsx|route\.ts)$/, "")}`;

/** The minimum access for each route, written independently of the code. An unlisted route must be admin-only. */
const ACCESS = {
  "GET /healthz": "anyone",
  "GET /readyz": "anyone",
  "GET /plugin.tgz": "anyone",
  "POST /api/v1/session": "anyone",
  "POST /api/v1/setup": "anyone",
  "GET /api/v1/openapi.json": "anyone",
  "GET /ping/[id]": "anyone",
  "POST /ping/[id]": "anyone",
  "GET /api/v1/history": "ingest key or admin",
  "POST /api/v1/history": "ingest key or admin",
  "POST /api/v1/history/files": "ingest key or admin",
  "POST /api/v1/ingest": "ingest key",
  "GET /api/v1/runs/export": "viewer",
  "GET /api/v1/runs/[id]/export": "viewer",
  "GET /api/v1/runs/[id]/comparison": "viewer",
  "GET /api/v1/jobs/[id]": "viewer",
  "GET /api/v1/jobs/[id]/diagnosis": "viewer",
  "GET /api/v1/jobs/[id]/history": "viewer",
  "GET /api/v1/instances/[id]/trends": "viewer",
  "GET /api/v1/instances/[id]/summary": "viewer",
  "GET /api/v1/overview": "viewer",
  "GET /api/v1/schedule": "viewer",
  "GET /api/v1/tools": "viewer",
  "GET /api/v1/usage": "viewer",
  "POST /api/v1/jobs": "operator",
  "PATCH /api/v1/jobs/[id]": "operator",
  "DELETE /api/v1/jobs/[id]": "operator",
  "POST /api/v1/jobs/[id]/ping-url": "operator",
  "GET /api/v1/n8n": "viewer",
  "GET /api/v1/ping-key": "operator",
  "POST /api/v1/ping-key/rotation": "operator",
  "GET /api/v1/connection": "ingest key",
  "GET /api/v1/runs": "viewer",
  "GET /api/v1/runs/[id]": "viewer",
  "GET /api/v1/runs/[id]/events": "viewer",
  "GET /api/v1/runs/[id]/timeline": "viewer",
  "GET /api/v1/jobs": "viewer",
  "GET /api/v1/instances": "viewer",
  "GET /api/v1/changes": "viewer",
  "GET /api/v1/settings": "viewer",
  "GET /api/v1/search-rules": "viewer",
  "POST /api/v1/search-rules": "operator",
  "DELETE /api/v1/search-rules/[id]": "operator",
  "GET /api/v1/migrations": "viewer",
  "GET /api/v1/prices": "viewer",
  "GET /api/v1/prices/missing": "viewer",
  "POST /api/v1/prices": "operator",
  "DELETE /api/v1/prices/[id]": "operator",
  "DELETE /api/v1/session": "viewer",
  "PUT /api/v1/session/password": "account",
  "GET /api/v1/incidents": "viewer",
  "GET /api/v1/incidents/[id]": "viewer",
  "GET /api/v1/rules": "viewer",
  "GET /api/v1/jobs/[id]/rules": "viewer",
  "GET /api/v1/report": "viewer",
  "GET /api/v1/silences": "viewer",
  "GET /api/v1/tags": "viewer",
  "GET /api/v1/tag-rules": "viewer",
  "GET /api/v1/jobs/[id]/tags": "viewer",
  "POST /api/v1/incidents/[id]/acknowledgement": "operator",
  "POST /api/v1/incidents/[id]/resolution": "operator",
  "POST /api/v1/runs/[id]/verdict": "operator",
  "PATCH /api/v1/rules": "operator",
  "PUT /api/v1/jobs/[id]/rules": "operator",
  "POST /api/v1/jobs/[id]/rules/preview": "operator",
  "GET /api/v1/runs/[id]/handover": "viewer",
  "PUT /api/v1/jobs/[id]/tags": "operator",
  "POST /api/v1/tag-rules": "operator",
  "DELETE /api/v1/tag-rules/[id]": "operator",
  "POST /api/v1/silences": "operator",
  "DELETE /api/v1/silences/[id]": "operator",
  "GET /api/v1/channels": "operator",
  "GET /api/v1/channels/[id]": "operator",
  "POST /api/v1/channels/[id]/test": "operator",
  "GET /api/v1/deliveries": "operator",
  "GET /api/v1/digest": "operator",
  "PUT /api/v1/digest": "operator",
  "GET /api/v1/watchdog": "operator",
  "GET /api/v1/pipelines": "viewer",
  "PUT /api/v1/jobs/[id]/pipeline": "operator",
  "GET /api/v1/providers": "viewer",
  "GET /api/v1/repairs": "viewer",
  "POST /api/v1/repairs/[id]/apply": "operator",
  "POST /api/v1/repairs/[id]/undo": "operator",
  "POST /api/v1/repairs/[id]/dismiss": "operator",
  "GET /api/v1/repairs/settings": "viewer",
  "PATCH /api/v1/repairs/settings": "operator",
  "GET /api/v1/advice": "viewer",
  "POST /api/v1/advice/[id]/dismissal": "operator",
  "DELETE /api/v1/advice/[id]/dismissal": "operator",
  "GET /api/v1/actions": "operator",
  "POST /api/v1/actions": "operator",
  "GET /api/v1/control": "ingest key",
  "POST /api/v1/control": "ingest key",
  "GET /api/v1/audit": "operator",
  "POST /api/v1/audit/[id]/undo": "operator",
  "POST /mcp": "token",
  "GET /metrics": "viewer",
  "GET /api/v1/runs/[id]/trajectory": "viewer",
  "GET /api/v1/telemetry": "operator",
  "POST /api/v1/telemetry/test": "operator",
  "POST /api/v1/telemetry/resend": "operator",
  "PATCH /api/v1/settings": "operator",
  "PATCH /api/v1/instances/[id]": "operator",
};
const OPEN_PAGES = ["/sign-in", "/setup"];

const ALLOWED_CALLERS = {
  anyone: ["nobody", "wrong token", "ingest key", "viewer", "operator", "admin"],
  "ingest key": ["ingest key"],
  "ingest key or admin": ["ingest key", "admin"],
  account: [],
  token: ["viewer", "operator", "admin"],
  viewer: ["viewer", "operator", "admin"],
  operator: ["operator", "admin"],
  admin: ["admin"],
};

/** Asks the server which methods each route has, so that a handler is found however it is exported. */
async function everyRoute(server) {
  const routes = [];
  for (const path of FILES.filter((file) => file.endsWith("route.ts") && !file.includes("...unknown")).map(pathOf)) {
    const allowed = (await server.request("OPTIONS", path.replace("[id]", "x"))).headers.get("allow").split(", ");
    routes.push(
      ...allowed.filter((method) => method !== "HEAD" && method !== "OPTIONS").map((method) => [method, path]),
    );
  }
  expect(routes.map((route) => route.join(" "))).toEqual(expect.arrayContaining(Object.keys(ACCESS)));
  return routes;
}

async function isAllowed(server, [method, path], key) {
  const response = await server.request(method, path.replace("[id]", "x"), undefined, key);
  await response.body?.cancel();
  expect(response.status, `${method} ${path}`).toBeLessThan(500);
  return response.status !== 401 && response.status !== 403;
}

test("every route allows exactly the callers that it should", { tag: "@slow" }, async ({ server, instance }) => {
  const callers = { nobody: null, "wrong token": "twt_wrong", "ingest key": instance.key };
  for (const role of ALLOWED_CALLERS.viewer)
    callers[role] = (await server.api("POST", "/tokens", { name: role, role })).token;
  for (const route of await everyRoute(server)) {
    const allowed = [];
    for (const [caller, key] of Object.entries(callers)) if (await isAllowed(server, route, key)) allowed.push(caller);
    expect(allowed, route.join(" ")).toEqual(ALLOWED_CALLERS[ACCESS[route.join(" ")] ?? "admin"]);
  }
});

test("the API's description has every route, and says who may call it", async ({ server }) => {
  const { paths } = await server.api("GET", "/openapi.json");
  const described = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => [
      `${method.toUpperCase()} ${path.replace("{id}", "[id]").replace("/{signal}", "")}`,
      operation["x-access"],
    ]),
  );
  const real = (await everyRoute(server)).map((route) => [route.join(" "), ACCESS[route.join(" ")] ?? "admin"]);
  expect(Object.fromEntries(described)).toEqual(Object.fromEntries(real));
});

test("every page has a security policy, and all but two redirect to sign-in without leaking data", async ({
  server,
  instance,
}) => {
  await instance.send(shortRun("confidential"));
  const [run] = await instance.runs();
  const pages = FILES.filter((file) => file.endsWith("page.tsx")).map(pathOf);
  expect(pages).toEqual(expect.arrayContaining(["/", "/runs/[id]", ...OPEN_PAGES]));
  // These headers imitate a navigation within the dashboard, where the layout is not rendered again.
  const navigation = {
    rsc: "1",
    "next-router-state-tree": encodeURIComponent(
      '["",{"children":["(dashboard)",{"children":["elsewhere",{"children":["__PAGE__",{}]}]}]}]',
    ),
  };
  for (const page of pages) {
    const url = server.url + page.replace("[id]", run.id);
    const response = await fetch(url, { redirect: "manual" });
    expect(response.headers.get("content-security-policy"), page).toMatch(
      /script-src 'self' 'nonce-.*frame-ancestors 'none'/,
    );
    expect([response.status, response.headers.get("location")?.split("?")[0]], page).toEqual(
      OPEN_PAGES.includes(page) ? [200, undefined] : [307, "/sign-in"],
    );
    const partial = await (await fetch(url, { headers: navigation })).text();
    expect(partial.includes("NEXT_REDIRECT"), page).toBe(!OPEN_PAGES.includes(page));
    expect((await response.text()) + partial, page).not.toMatch(
      new RegExp(`confidential|${instance.name}|first@example`),
    );
  }
});

test("there are no server actions, which would bypass the routes' access checks", () => {
  const { node } = JSON.parse(readFileSync(new URL("../.next/server/server-reference-manifest.json", APP), "utf8"));
  expect(node).toEqual({});
});

test("another site cannot use a session, or be the destination of a sign-in", async ({ admin: page }) => {
  const create = (headers) => page.request.post("/api/v1/instances", { data: { name: "forged" }, headers });
  expect((await create({ origin: "http://127.0.0.1:1" })).status()).toBe(403);
  expect((await create({ "sec-fetch-site": "same-site" })).status()).toBe(403);
  for (const next of [
    "//elsewhere.invalid",
    "/\\elsewhere.invalid",
    "https://elsewhere.invalid",
    "/\t/elsewhere.invalid",
  ]) {
    expect(
      (await page.request.get(`/sign-in?next=${encodeURIComponent(next)}`, { maxRedirects: 0 })).headers().location,
    ).toBe("/");
  }
});

serverTest(
  "the printed link creates one admin, once, and that admin cannot be removed",
  { tag: "@slow" },
  async ({ own, page, request }) => {
    const server = await own.start({ fromNothing: true });
    const [link, token] = await server.printed(/http\S+\/setup\?token=(\S+)/);
    const claim = (guess) =>
      request.post(`${server.url}/api/v1/setup`, {
        data: { token: guess, email: "other@example.com", password: PASSWORD },
      });
    expect((await claim("tws_guess")).status()).toBe(403);
    await page.goto(server.url);
    await expect(page.getByText("No admin yet")).toBeVisible();

    await page.goto(link);
    await page.getByLabel("E-mail address").fill("admin@example.com");
    await page.getByLabel("Password").fill(PASSWORD);
    await page.getByRole("button", { name: "Create admin" }).click();
    await expect(page.getByText("Connect your first gateway")).toBeVisible();
    expect((await claim(token)).status()).toBe(403);

    const [{ id }] = (await server.api("GET", "/users")).items;
    expect((await server.request("DELETE", `/api/v1/users/${id}`)).status).toBe(409);
    expect((await server.request("PATCH", `/api/v1/users/${id}`, { role: "viewer" })).status).toBe(409);
    await server.stop();
    expect((await (await own.start()).stop()).stdout).not.toContain("/setup");
  },
);

serverTest(
  "password guesses are limited whatever their headers, and a lost password is reset from the command line",
  { tag: "@slow" },
  async ({ own, request }) => {
    let server = await own.start();
    const email = "admin@example.com";
    await server.api("POST", "/users", { email, password: PASSWORD, role: "admin" });
    const attempt = (password, n = 0) =>
      request.post(`${server.url}/api/v1/session`, {
        data: { email, password },
        headers: { "x-forwarded-for": `127.0.1.${n}`, "x-tidewatch-client": `${n}` },
      });
    const statuses = await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map(async (n) => (await attempt("wrong", n)).status()));
    expect(statuses.sort()).toEqual([401, 401, 401, 401, 401, 429, 429, 429]);
    expect(Number((await attempt(PASSWORD)).headers()["retry-after"])).toBeGreaterThan(0);

    const reset = (...args) => tidewatch(["reset-password", ...args, "--data-dir", own.directory]).exited;
    expect((await reset("nobody@example.com")).stderr).toContain(`The admins are: ${email}.`);
    const passwordIn = ({ stdout }) => stdout.trim().split(/\s/).at(-1);
    expect((await attempt(passwordIn(await reset(email)))).status()).toBe(200);

    await server.stop();
    const whileStopped = passwordIn(await reset(email));
    server = await own.start();
    expect((await request.get(`${server.url}/api/v1/runs`)).status()).toBe(401);
    expect((await attempt(whileStopped)).status()).toBe(200);
  },
);

serverTest("with public read anyone can view, but cannot change anything", { tag: "@slow" }, async ({ own, page }) => {
  const server = await own.start({ env: { TIDEWATCH_PUBLIC_READ: "1" } });
  for (const route of await everyRoute(server)) {
    expect(await isAllowed(server, route, null), route.join(" ")).toBe(
      ["anyone", "viewer"].includes(ACCESS[route.join(" ")]),
    );
  }
  await (await server.addInstance("gateway")).send(shortRun("on-show"));
  await page.goto(server.url);
  await expect(page.getByRole("link", { name: "on-show" })).toBeVisible();
  for (const file of FILES.filter((name) => /settings.*page\.tsx$/.test(name))) {
    await page.goto(server.url + pathOf(file));
    await expect(page).toHaveURL(/sign-in/);
  }
});

serverTest("the database holds no key, token or password in plain text", { tag: "@slow" }, async ({ own, context }) => {
  const server = await own.start();
  const [, setupToken] = await server.printed(/token=(\S+)/);
  await signIn(context, server, "viewer");
  const secrets = [
    setupToken,
    PASSWORD,
    (await server.addInstance("gateway")).key,
    (await server.api("POST", "/tokens", { name: "script", role: "admin" })).token,
  ];
  const sql = postgres(databaseUrlOf(own.directory));
  const [{ everything }] = await sql`select schema_to_xml('public', true, false, '')::text as everything`;
  await sql.end();
  expect(everything).toContain("script");
  expect(secrets.filter((secret) => everything.includes(secret))).toEqual([]);
});
