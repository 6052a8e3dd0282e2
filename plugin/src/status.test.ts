import { expect, test } from "vitest";
import { startGateway } from "./testing/gateway.ts";
import { KEY, startReceiver } from "./testing/receiver.ts";
import { PLUGIN_VERSION } from "./version.ts";

test("tidewatch.status follows the link from waiting to failing to connected", async () => {
  const receiver = await startReceiver();
  const gateway = await startGateway({ config: { url: receiver.url } });
  const status = () => gateway.call("tidewatch.status");
  expect(await status()).toEqual({
    pluginVersion: PLUGIN_VERSION,
    link: { state: "waiting", url: receiver.url, lastSentAt: null },
    spool: { events: 0, bytes: 0 },
    lastError: null,
  });

  receiver.rejectWith = () => 503;
  gateway.fire("gateway_start");
  const lastError = { at: expect.any(String), message: expect.stringContaining("HTTP 503") };
  await expect.poll(status, { timeout: 20_000 }).toMatchObject({ link: { state: "failing" }, lastError });
  expect((await status()).spool.events).toBeGreaterThan(0);

  receiver.rejectWith = () => undefined;
  await gateway.stop();
  await expect
    .poll(status, { timeout: 20_000 })
    .toMatchObject({ link: { state: "connected", lastSentAt: expect.any(String) }, spool: { events: 0 }, lastError });
});

test("tidewatch.status shows neither the key nor a password in the URL", async () => {
  const receiver = await startReceiver();
  const gateway = await startGateway({ config: { url: `${receiver.url.replace("//", "//me:hunter22@")}/?k=${KEY}` } });
  gateway.fire("gateway_start");
  await gateway.stop();
  const status = await gateway.call("tidewatch.status");
  expect(status.lastError.message).toContain("Cannot send");
  expect(JSON.stringify(status)).not.toMatch(new RegExp(`hunter22|${KEY}`));
});

test("tidewatch.status names the setting that stops the plugin from reporting", async () => {
  const gateway = await startGateway({ config: { url: "ftp://tidewatch.test" } });
  expect(await gateway.call("tidewatch.status")).toMatchObject({
    link: { state: "not_configured" },
    lastError: { message: 'Not reporting: "url" is not an http(s) URL.' },
  });
});
