import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { CHANNEL_TYPES } from "@/db/enums.ts";
import { attempt } from "../attempt.ts";
import { messageAbout } from "../testing/messages.ts";
import { PATH_SECRET, ROUTING_KEY, startMockService } from "../testing/mock-service.ts";
import { SERVICES } from "./index.ts";
import { newSigningSecret } from "./webhook.ts";

const HOSTILE =
  "@everyone <!channel> <@123> [click](http://evil.invalid) <http://evil.invalid|click> **bold** `code` & 🌊海\n# heading";

/** Each call starts a new mock service, so that rate limits do not carry over between calls. */
async function sendOnce(type, message, response) {
  const mock = await startMockService(type);
  onTestFinished(mock.close);
  mock.secret = newSigningSecret();
  mock.intercept = () => response;
  const result = await attempt(
    { type, destination: { ...mock.channel, signingSecret: mock.secret } },
    message,
    "delivery",
  );
  expect(mock.refusals).toEqual([]);
  return { result, mock, request: mock.requests[0] };
}

describe.each(CHANNEL_TYPES)("%s", (type) => {
  test("includes the job, the failure, its cause, the failing step, the last success and a run link", async () => {
    const { result, request } = await sendOnce(type, messageAbout("digest"));
    expect(result).toMatchObject({ outcome: "sent", error: null });
    for (const words of [
      /digest failed/,
      /rate.limit/i,
      /exec: digest/,
      /2026-12-19.02:10/,
      /tidewatch\.test\/runs\/run/,
    ])
      expect(request.raw).toMatch(words);
  });

  test("stays within the service's limits, whatever an agent wrote", async () => {
    const texts = fc
      .tuple(fc.constantFrom(HOSTILE, "*", "&", "@a", "🌊", "\n-"), fc.constantFrom(1, 70, 20_000))
      .map(([piece, times]) => `x${piece.repeat(times)}`);
    await fc.assert(
      fc.asyncProperty(texts, fc.constantFrom("alert", "reminder", "resolved", "test"), async (words, kind) => {
        const message = messageAbout(words, { kind });
        expect(
          (await sendOnce(type, kind === "test" ? { ...message, incident: undefined } : message)).result.outcome,
        ).toBe("sent");
      }),
      // An SMTP server waits 100 ms before its greeting.
      { seed: 9, numRuns: type === "email" ? 8 : 40 },
    );
  });
});

describe.each(CHANNEL_TYPES.filter((type) => type !== "email"))("%s over HTTP", (type) => {
  test.each([
    [500, "retry"],
    [429, "retry"],
    [410, "broken"],
    [404, "retry"],
    [401, "retry"],
    [405, "retry"],
    [400, type === "webhook" ? "retry" : "rejected"],
  ])("classifies HTTP %i as %s, and keeps secrets out of the error", async (status, outcome) => {
    const { result } = await sendOnce(type, messageAbout("digest"), [
      status,
      `Cannot POST /hooks/${PATH_SECRET} ${type === "pagerduty" ? ROUTING_KEY : ""}`,
    ]);
    expect(result).toMatchObject({ outcome, error: expect.stringContaining(`HTTP ${status}: Cannot POST`) });
    expect(result.error).not.toMatch(new RegExp(`${PATH_SECRET}|${ROUTING_KEY}`));
  });

  test("honours Retry-After, and follows no redirect", async () => {
    expect((await sendOnce(type, messageAbout("digest"), [429, "", { "retry-after": "7" }])).result.pauseMs).toBe(7000);
    const { result, mock } = await sendOnce(type, messageAbout("digest"), [307, "", { location: "/elsewhere" }]);
    expect([result.error, mock.requests.length]).toEqual(["HTTP 307: Redirects are not followed.", 1]);
  });
});

test("on Discord an agent's text cannot mention users or add formatting", async () => {
  const { description } = (await sendOnce("discord", messageAbout(HOSTILE))).request.body.embeds[0];
  expect(description.split("\n\n")[0]).toBe(
    "@\u200beveryone \\<!channel> \\<@\u200b123> \\[click\\](http://evil.invalid) \\<http://evil.invalid\\|click> \\*\\*bold\\*\\* \\`code\\` & 🌊海\n\\# heading",
  );
});

test.each(["http://nas:4280", "http://localhost:4280", "http://[fd00::1]:4280"])(
  "Discord gets the full alert when links start with %s",
  async (base) => {
    const { result, request } = await sendOnce("discord", messageAbout("digest", { url: `${base}/runs/run` }));
    expect(result).toMatchObject({ outcome: "sent", error: null });
    expect(request.body.embeds[0].description).toContain(`Open the run: ${base}/runs/run`);
  },
);

describe.each(CHANNEL_TYPES.filter((type) => type !== "webhook"))("when %s refuses a message", (type) => {
  test.each([
    ["a field", /Wait for the limit/, /digest failed.*tidewatch\.test/s],
    ["the link", /tidewatch\.test/, /Critical: a .{1,2}failed.{1,2} incident/],
    ["the agent's text", /digest failed/, /Critical: a .{1,2}failed.{1,2} incident/],
  ])("for %s, a plainer form arrives", async (_part, refused, expected) => {
    const mock = await startMockService(type);
    onTestFinished(mock.close);
    const [protocol, status] = type === "email" ? ["SMTP", 554] : ["HTTP", 400];
    mock.intercept = ({ raw }) => (refused.test(raw) ? [status, "no"] : undefined);
    const result = await attempt({ type, destination: mock.channel }, messageAbout("digest"), "delivery");
    expect(result).toMatchObject({
      outcome: "sent",
      error: expect.stringMatching(`^Sent as plain text.*${protocol} ${status}: no$`),
    });
    expect(mock.accepted.map(({ raw }) => raw)).toEqual([expect.stringMatching(expected)]);
  });
});

test("on Slack an agent's text is never markdown, and contains no control sequence", async () => {
  const { blocks, ...rest } = (await sendOnce("slack", messageAbout(HOSTILE))).request.body;
  expect(rest.mrkdwn).toBe(false);
  expect(JSON.stringify([rest, blocks.slice(0, -1)])).not.toMatch(/[<>]|@everyone|"type":"mrkdwn"/);
  expect(JSON.stringify(blocks.at(-1))).not.toContain("evil");
});

test("on Telegram an agent's text mentions nobody", async () => {
  expect((await sendOnce("telegram", messageAbout(HOSTILE))).request.body.text).not.toContain("@everyone");
});

test.each([
  ["discord", 429, '{"retry_after":1.5}', {}, { outcome: "retry", pauseMs: 1500 }],
  [
    "discord",
    200,
    "{}",
    { "x-ratelimit-remaining": "0", "x-ratelimit-reset-after": "0.4" },
    { outcome: "sent", pauseMs: 400 },
  ],
  ["discord", 400, '{"code":220001}', {}, { outcome: "broken" }],
  ["discord", 404, '{"code":10015}', {}, { outcome: "broken" }],
  ["discord", 401, '{"code":50027}', {}, { outcome: "broken" }],
  ["discord", 403, '{"code":160005}', {}, { outcome: "blocked" }],
  ["slack", 404, "no_service", {}, { outcome: "broken" }],
  ["slack", 403, "action_prohibited", {}, { outcome: "blocked" }],
  ["telegram", 400, '{"description":"Bad Request: TOPIC_CLOSED"}', {}, { outcome: "blocked" }],
  ["telegram", 400, '{"description":"Bad Request: TOPIC_DELETED"}', {}, { outcome: "broken" }],
  ["telegram", 403, '{"description":"Forbidden: bot was blocked by the user"}', {}, { outcome: "blocked" }],
  ["telegram", 401, '{"description":"Unauthorized"}', {}, { outcome: "broken" }],
  ["slack", 400, "invalid_token", {}, { outcome: "broken" }],
  ["telegram", 429, '{"parameters":{"retry_after":12}}', {}, { outcome: "retry", pauseMs: 12_000 }],
  ["telegram", 400, '{"description":"Bad Request: chat not found"}', {}, { outcome: "broken" }],
  ["ntfy", 429, '{"code":42901}', {}, { outcome: "retry", pauseMs: 10_000 }],
  ["ntfy", 429, '{"code":42908}', {}, { outcome: "retry", pauseMs: 600_000 }],
  ["ntfy", 401, '{"code":40101}', {}, { outcome: "blocked" }],
  ["ntfy", 403, '{"code":40301}', {}, { outcome: "blocked" }],
  ["ntfy", 400, '{"code":40010}', {}, { outcome: "broken" }],
  ["pagerduty", 400, "Invalid routing key", {}, { outcome: "broken" }],
  ["webhook", 503, "", { "retry-after": "Thu, 01 Jan 1970 00:01:00 GMT" }, { outcome: "retry", pauseMs: 60_000 }],
])("%s classifies its service-specific response %i %s", (type, status, text, headers, result) => {
  expect(SERVICES[type].classifyResponse({ status, text, headers }, 0)).toEqual(result);
});

test("PagerDuty gets the same dedup key for every event of an incident", async () => {
  const events = [];
  for (const kind of ["alert", "acknowledged", "resolved"])
    events.push((await sendOnce("pagerduty", messageAbout("digest", { kind }))).request.body);
  expect(events.map(({ event_action: action, dedup_key: key }) => `${action} ${key}`)).toEqual(
    ["trigger", "acknowledge", "resolve"].map((action) => `${action} tidewatch-incident`),
  );
});

test("Alertmanager's warning ends when the incident becomes critical", async () => {
  const { body } = (
    await sendOnce("alertmanager", messageAbout("digest", { incident: { previousSeverity: "warning" } }))
  ).request;
  expect(body.map(({ labels, endsAt }) => [labels.severity, Date.parse(endsAt) > Date.now()])).toEqual([
    ["critical", true],
    ["warning", false],
  ]);
});
