import { lookup } from "node:dns";
import { once } from "node:events";
import { createServer } from "node:http";
import { isIP } from "node:net";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { send } from "./http.ts";
import { guardedLookup } from "./lookup.ts";
import { sendMail } from "./smtp.ts";
import { FORBIDDEN_TARGET, isForbiddenAddress } from "./targets.ts";

/*
 * The resolver is replaced, so no DNS query is made. Addresses other than loopback are given only to the lookup
 * function, which opens no connection. The tests of `send` use only `localhost` and 127.0.0.1.
 */
vi.mock("node:dns", () => ({ lookup: vi.fn() }));
vi.mock("./targets.ts", { spy: true });
beforeEach(() => vi.resetAllMocks());

const recordsOf = (addresses) => addresses.map((address) => ({ address, family: isIP(address) }));

function resolveTo(...addresses) {
  lookup.mockImplementation((_hostname, _options, callback) => callback(null, recordsOf(addresses)));
}

/** Returns the arguments of the callback, which must be called exactly once. */
function lookUp(options) {
  const callback = vi.fn();
  guardedLookup("hooks.example", options, callback);
  expect(callback).toHaveBeenCalledOnce();
  return callback.mock.calls[0];
}

const ALLOWED = ["192.0.2.1", "2001:db8::1", "::ffff:192.0.2.1", "10.0.0.5", "127.0.0.1", "::1", "169.255.0.1"];

test("returns every address, in order, when all are requested", () => {
  resolveTo(...ALLOWED);
  expect(lookUp({ all: true })).toEqual([null, recordsOf(ALLOWED)]);
});

test.each(ALLOWED)("returns the first address, %s, and its family when one is requested", (address) => {
  resolveTo(address, "192.0.2.2");
  expect(lookUp({})).toEqual([null, address, isIP(address)]);
});

test("passes on the caller's options, but always resolves all addresses", () => {
  resolveTo("2001:db8::1");
  lookUp({ family: 6, hints: 32, all: false });
  expect(lookup.mock.calls).toEqual([["hooks.example", { family: 6, hints: 32, all: true }, expect.any(Function)]]);
});

test.each([
  "169.254.169.254",
  "100.100.100.200",
  "fe80::1",
  "fe80::1%eth0",
  "fd00:ec2::254",
  "::ffff:169.254.169.254",
  "::ffff:a9fe:a9fe",
  "::ffff:100.100.100.200",
  "64:ff9b::a9fe:a9fe",
  "169.254.169.254 192.0.2.1",
  "192.0.2.1 169.254.169.254",
  "192.0.2.1 2001:db8::1 fe80::1",
])("rejects a name that resolves to %s", (addresses) => {
  resolveTo(...addresses.split(" "));
  for (const all of [true, false]) expect(lookUp({ all })).toEqual([new Error(FORBIDDEN_TARGET), ""]);
});

test("checks a name again at each lookup", () => {
  resolveTo("192.0.2.1");
  expect(lookUp({})[0]).toBeNull();
  resolveTo("169.254.169.254");
  expect(lookUp({})[0]).toEqual(new Error(FORBIDDEN_TARGET));
});

test.each([true, false])("passes on the resolver's error (all: %s)", (all) => {
  const error = Object.assign(new Error("getaddrinfo ENOTFOUND hooks.example"), { code: "ENOTFOUND" });
  lookup.mockImplementation((_hostname, _options, callback) => callback(error));
  expect(lookUp({ all })[0]).toBe(error);
});

test.each([true, false])("treats an empty result as an error (all: %s)", (all) => {
  resolveTo();
  expect(lookUp({ all })).toEqual([new Error("The host name has no address"), ""]);
});

async function startService() {
  const service = { connections: 0 };
  const server = createServer((_request, response) => response.end("hello"));
  server.on("connection", () => service.connections++);
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  return Object.assign(service, { url: `http://localhost:${server.address().port}/secret-path` });
}

test("send connects to the address that the guard resolved", async () => {
  const { url } = await startService();
  resolveTo("127.0.0.1");
  expect(await send({ url })).toMatchObject({ status: 200, text: "hello" });
  expect(lookup).toHaveBeenCalledOnce();
});

test("send opens no connection when the name resolves to a forbidden address", async () => {
  const service = await startService();
  resolveTo("127.0.0.1");
  // Loopback plays the forbidden address, so a broken guard could reach only this test's own server.
  isForbiddenAddress.mockImplementation((address) => address === "127.0.0.1");
  await expect(send({ url: service.url })).rejects.toThrow(FORBIDDEN_TARGET);
  expect(service.connections).toBe(0);
});

test("sendMail opens no connection when the name resolves to a forbidden address", async () => {
  const service = await startService();
  resolveTo("127.0.0.1");
  isForbiddenAddress.mockImplementation((address) => address === "127.0.0.1");
  const url = `smtp://${new URL(service.url).host}`;
  await expect(sendMail({ url, mail: {}, timeoutMs: 5000 })).rejects.toThrow(FORBIDDEN_TARGET);
  expect(service.connections).toBe(0);
});

test("send reports a failed lookup by its code alone", async () => {
  const { url } = await startService();
  const error = Object.assign(new Error("getaddrinfo EAI_AGAIN localhost"), { code: "EAI_AGAIN" });
  lookup.mockImplementation((_hostname, _options, callback) => setImmediate(callback, error));
  await expect(send({ url })).rejects.toThrow(/^EAI_AGAIN$/);
});
