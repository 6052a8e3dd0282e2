import fc from "fast-check";
import { expect, test } from "vitest";
import { parseResetTime } from "./reset-time.ts";

const AT = Date.parse("2026-12-24T10:00:00Z");
const settings = { seed: 15, numRuns: Number(process.env.PROPERTY_RUNS ?? 100) };

test.each([
  ["Please try again in 1h2m.", "2026-12-24T11:02:00Z"],
  ["Please try again in 6.5s. Visit https://example.com", "2026-12-24T10:00:06.500Z"],
  ["Please try again in 20ms.", "2026-12-24T10:00:00.020Z"],
  ["Your quota will reset after 80h6m35s.", "2026-12-27T18:06:35Z"],
  ["You have hit your ChatGPT usage limit (plus plan). Try again in ~90 min.", "2026-12-24T11:30:00Z"],
  ["Try again in 2 days 3 hours and 5 minutes.", "2026-12-26T13:05:00Z"],
  ["Try again in an hour", "2026-12-24T11:00:00Z"],
  ["⚠️ Rate-limited — ready in ~12 min. Please try again shortly.", "2026-12-24T10:12:00Z"],
  ["Retry after about 1 minute, or switch to a different auth profile", "2026-12-24T10:01:00Z"],
  ["Please wait 40 seconds before retrying.", "2026-12-24T10:00:40Z"],
  ["429 Too Many Requests; Retry-After: 120", "2026-12-24T10:02:00Z"],
  ["retry-after-ms: 1500", "2026-12-24T10:00:01.500Z"],
  ["Retry-After: Thu, 24 Dec 2026 12:30:00 GMT", "2026-12-24T12:30:00Z"],
  ['{"retryDelay": "37s"}', "2026-12-24T10:00:37Z"],
  ['{"type":"usage_limit_reached","resets_in_seconds":3600}', "2026-12-24T11:00:00Z"],
  ['{\\"resets_at\\":1798110000}', "2026-12-24T11:00:00Z"],
  ['{"X-RateLimit-Reset":"1798110000000"}', "2026-12-24T11:00:00Z"],
  ["Claude AI usage limit reached|1798110000", "2026-12-24T11:00:00Z"],
  ["You've hit your limit · resets 3pm (Europe/Berlin)", "2026-12-24T14:00:00Z"],
  ["You've hit your limit · resets 9:30am (UTC)", "2026-12-25T09:30:00Z"],
  ["resets 12am (America/Argentina/Buenos_Aires)", "2026-12-25T03:00:00Z"],
  ["Weekly limit reached · resets Jan 2, 5pm (Asia/Tokyo)", "2027-01-02T08:00:00Z"],
  ["or try again at Dec 26th, 2026 4:15 PM.", "2026-12-26T21:15:00Z"],
  ["You will regain access on 2027-01-01 at 00:00 UTC.", "2027-01-01T00:00:00Z"],
  ["Limit resets at 2026-12-24T18:00:00+05:30", "2026-12-24T12:30:00Z"],
  ["It will reset at 2026-12-24 23:59:59 +0800 CST.", "2026-12-24T15:59:59Z"],
  ["Usage limit reached for 5 hour. Your limit will reset at 2026-12-24 20:11:09", "2026-12-24T12:11:09Z"],
  ["已达到 5 小时的使用上限。您的限额将在 2026-12-24 20:11:09 重置。", "2026-12-24T12:11:09Z"],
  ["The quota resets at midnight PT", "2026-12-25T08:00:00Z"],
])("reads %s", (text, expected) => {
  expect(parseResetTime(text, AT, "America/New_York")).toBe(Date.parse(expected));
});

test.each([
  "API rate limit reached. Please try again later.",
  "Please try again in a few minutes.",
  "Connection reset by peer after 30s",
  "read ECONNRESET 10.0.0.1:443",
  "Gave up: retry 3 of 3 failed",
  "Limit of 30000 tokens per min reached",
  "resets 3pm (Mars/Olympus)",
  "resets 3pm",
  "resets at 2026-01-01T00:00:00Z",
  "resets at 2027-02-30 10:00 UTC",
  "try again in 9999 days",
])("finds no time in %s", (text) => {
  expect(parseResetTime(text, AT)).toBeNull();
});

test("a wait counts from the error, in every spelling", () => {
  const spellings = fc.constantFrom(["h", "m", "s"], ["h ", "m ", "s"], [" hours, ", " minutes and ", " seconds"]);
  const property = fc.property(fc.nat(200), fc.nat(59), fc.nat(59), spellings, fc.nat(2e9), (h, m, s, units, shift) => {
    const text = `429. Try again in ${h}${units[0]}${m}${units[1]}${s}${units[2]}.`;
    expect(parseResetTime(text, AT + shift)).toBe(AT + shift + ((h * 60 + m) * 60 + s) * 1000);
  });
  fc.assert(property, settings);
});

test("a time of day is the next one in its zone, also around a clock change", () => {
  const zones = fc.constantFrom("Europe/Berlin", "America/Los_Angeles", "Asia/Kolkata", "Pacific/Auckland");
  const property = fc.property(zones, fc.nat(525_600), fc.integer({ min: 1, max: 1300 }), (timeZone, start, wait) => {
    const [at, reset] = [AT + start * 60_000, AT + (start + wait) * 60_000];
    const clock = (time) => new Date(time).toLocaleTimeString("en", { timeZone, hour: "numeric", minute: "2-digit" });
    const parsed = parseResetTime(`resets ${clock(reset)} (${timeZone})`, at);
    expect(clock(parsed)).toBe(clock(reset));
    expect([0, 3_600_000]).toContain(reset - parsed);
  });
  fc.assert(property, settings);
});

test("any text gives no time, or one within two months of the error", () => {
  const words = fc.constantFrom(
    "resets ",
    "retry-after:",
    "at ",
    "3",
    "99",
    "pm",
    "h",
    ":",
    "-",
    "Jan ",
    " (UTC)",
    "+",
  );
  const property = fc.property(fc.array(fc.oneof(words, words, fc.string()), { maxLength: 12 }), (parts) => {
    const wait = (parseResetTime(`resets ${parts.join("")}`, AT, "UTC") ?? AT) - AT;
    expect(wait >= -60_000 && wait <= 62 * 86_400_000).toBe(true);
  });
  fc.assert(property, settings);
});
