import { expect, onTestFinished, test, vi } from "vitest";
import { eventSchemas } from "@/contract/events.ts";
import { AccountWatcher } from "./watcher.ts";

const LATER = 4_000_000_000_000;
const [EMAIL, PHONE] = ["owner@example.com", "15550001234"];
const PRIVATE = {
  key: "credential",
  access: "credential",
  email: EMAIL,
  accountEmail: EMAIL,
  error: EMAIL,
  lastError: EMAIL,
};

const METHODS = {
  "usage.status": () => ({
    providers: [
      {
        ...PRIVATE,
        provider: "acme",
        windows: [
          { ...PRIVATE, label: "5h", usedPercent: 104, resetAt: LATER },
          { label: EMAIL, usedPercent: 1 },
          { label: "Week", usedPercent: Number.NaN },
        ],
      },
    ],
  }),
  "models.authStatus": () => ({
    providers: [
      {
        ...PRIVATE,
        provider: "acme",
        status: "expired",
        expiry: { at: 5 },
        profiles: [{ ...PRIVATE, profileId: EMAIL }],
      },
      { provider: "spare", status: "expired", profiles: [{ status: "expired" }, { status: "ok", type: "oauth" }] },
    ],
  }),
  "channels.status": () => ({
    channelAccounts: {
      slack: [
        { ...PRIVATE, accountId: "default", running: true },
        { accountId: "off", enabled: false },
      ],
      whatsapp: [{ ...PRIVATE, accountId: PHONE, running: true, connected: false }],
    },
  }),
};
const STORE = {
  profiles: { [`acme:${EMAIL}`]: { ...PRIVATE, provider: "acme" } },
  usageStats: {
    [`acme:${EMAIL}`]: { ...PRIVATE, cooldownUntil: LATER, cooldownModel: "large" },
    "inline-api-key:spare": { cooldownUntil: 5, disabledUntil: LATER },
    "inline-api-key:old": { cooldownUntil: 5 },
  },
};

function watch(reportAccounts, methods = METHODS) {
  const [events, errors] = [[], []];
  globalThis.fakeGatewayMethods = methods;
  onTestFinished(() => delete globalThis.fakeGatewayMethods);
  const watcher = new AccountWatcher({
    config: { reportAccounts },
    digest: () => "0a1b2c3d4e",
    signInStore: () => STORE,
    emit: ({ eventType: _eventType, ...body }) => events.push(JSON.parse(JSON.stringify(body))),
    logErrorOnce: (operation) => errors.push(operation),
  });
  return { watcher, events, errors };
}

test("sends only the named fields, and does not ask again at once", async () => {
  const { watcher, events } = watch(true);
  await Promise.all([watcher.poll(), watcher.poll()]);
  expect(events).toStrictEqual([
    {
      quotas: [{ provider: "acme", label: "5h", usedPercent: 100, resetsAt: LATER }],
      signIns: [
        { provider: "acme", status: "expired", expiresAt: 5, isRenewable: false },
        { provider: "spare", status: "ok", isRenewable: true },
      ],
      channels: [
        { channel: "slack", account: "default", isDefault: true, isConnected: true },
        { channel: "whatsapp", account: "0a1b2c3d", isDefault: false, isConnected: false },
      ],
    },
  ]);
  expect(eventSchemas.account_report.parse(events[0])).toEqual(events[0]);
});

test("a reading that fails is left out, and the others are sent", async () => {
  const { watcher, events, errors } = watch(true, { "usage.status": () => ({ providers: "?" }) });
  await watcher.poll();
  expect([events, errors]).toEqual([[{ quotas: [] }], ["channels.status", "models.authStatus"]]);
});

test("without the opt-in it asks the gateway nothing, and reports only cooldowns, after the hook has returned", async () => {
  const usage = vi.fn();
  const { watcher, events } = watch(false, { "usage.status": usage });
  await watcher.poll();
  watcher.onEvent({ eventType: "turn_start", agentId: "main" });
  watcher.onEvent({ eventType: "turn_end", status: "failed" });
  expect([events, usage.mock.calls]).toEqual([[], []]);
  const cooldowns = [
    { provider: "acme", model: "large", until: LATER },
    { provider: "spare", until: LATER },
  ];
  await expect.poll(() => events, { timeout: 30_000 }).toStrictEqual([{ cooldowns }]);
});
