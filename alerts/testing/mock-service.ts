import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { decodeWords } from "postal-mime";
import { Webhook } from "standardwebhooks";
import { startSmtpServer } from "./smtp-server.ts";

export const PATH_SECRET = "s3cr3t-in-the-path";
export const ROUTING_KEY = "0123456789abcdef0123456789abcdef";

const fits = (value, max) =>
  typeof value === "string" && value.length >= 1 && value.length <= max && value.isWellFormed();
const isTime = (value) => /^\d{4}-\d\d-\d\dT[\d:.]+Z$/.test(value);

/**
 * Each service's published limits. `checks` returns named conditions that must all be true for a valid request. `rate`
 * is `[number of messages, period in ms]`.
 */
const CONTRACTS = {
  discord: {
    settings: {},
    rate: [5, 2000],
    accepted: [200, "{}"],
    rateLimitResponse: (ms) => [429, JSON.stringify({ retry_after: ms / 1000 })],
    refusal: [400, '{"embeds": ["0"]}'],
    checks({ embeds = [], content = "", allowed_mentions: mentions }, url) {
      const texts = embeds.flatMap(({ title, description, fields }) => [
        title,
        description,
        ...fields.flatMap(({ name, value }) => [name, value]),
      ]);
      return {
        "not empty": content !== "" || embeds.length > 0,
        "a dot in the link's host": embeds.every((embed) => !embed.url || new URL(embed.url).hostname.includes(".")),
        "waits for the result": url.searchParams.get("wait") === "true",
        "parses no mentions": mentions?.parse?.length === 0,
        "content and embeds": content.length <= 2000 && embeds.length <= 10 && texts.join("").length <= 6000,
        "each embed": embeds.every(
          ({ title, description, fields }) => fits(title, 256) && fits(description, 4096) && fields.length <= 25,
        ),
        "each field": embeds.every(({ fields }) =>
          fields.every(({ name, value }) => fits(name, 256) && fits(value, 1024)),
        ),
      };
    },
  },
  slack: {
    settings: {},
    rate: [3, 2000],
    accepted: [200, "ok"],
    rateLimitResponse: (ms) => [429, "rate_limited", { "retry-after": `${Math.ceil(ms / 1000)}` }],
    checks: ({ blocks = [], text: fallback }) => ({
      text: fits(fallback, 40_000),
      blocks: blocks.length <= 50,
      header: blocks.every(
        ({ type, text }) => type !== "header" || (text.type === "plain_text" && fits(text.text, 150)),
      ),
      sections: blocks.every(
        ({ type, text, fields }) =>
          type !== "section" ||
          (text ? fits(text.text, 3000) : fields.length <= 10 && fields.every((field) => fits(field.text, 2000))),
      ),
      context: blocks.every(({ type, elements }) => type !== "context" || elements.length <= 10),
    }),
  },
  telegram: {
    settings: { chatId: "-100123" },
    rate: [1, 900],
    accepted: [200, '{"ok":true}'],
    rateLimitResponse: (ms) => [429, JSON.stringify({ ok: false, parameters: { retry_after: Math.ceil(ms / 1000) } })],
    checks: (body, url) => ({
      method: url.pathname.endsWith(`${PATH_SECRET}/sendMessage`),
      chat: (url.searchParams.get("chat_id") ?? body.chat_id) === "-100123",
      text: fits(body.text, 4096),
      "no markup": !("parse_mode" in body),
    }),
  },
  ntfy: {
    settings: {},
    contentType: "text/plain; charset=utf-8",
    rate: [60, 5000],
    accepted: [200, '{"event":"message"}'],
    rateLimitResponse: () => [429, '{"code":42901,"http":429,"error":"limit reached: too many requests"}'],
    checks: (body, url, { headers }) => ({
      topic: url.pathname.endsWith(`/${PATH_SECRET}`),
      "not an attachment": body !== "" && Buffer.byteLength(body) < 4096,
      title: Buffer.byteLength(decodeWords(headers["x-title"] ?? "")) <= 1024,
      "ASCII headers": Object.values(headers).every((value) => /^[ -~]*$/.test(value)),
      priority: /^[1-5]$/.test(headers["x-priority"] ?? "3"),
    }),
  },
  pagerduty: {
    settings: { routingKey: ROUTING_KEY },
    rate: [120, 60_000],
    accepted: [202, '{"status":"success"}'],
    rateLimitResponse: () => [429, ""],
    checks: ({ routing_key: key, event_action: action, dedup_key: dedup, payload }) => ({
      keys: key === ROUTING_KEY && fits(dedup, 255),
      action: ["trigger", "acknowledge", "resolve"].includes(action),
      payload:
        action !== "trigger" ||
        (fits(payload.summary, 1024) &&
          fits(payload.source, 255) &&
          ["critical", "error", "warning", "info"].includes(payload.severity)),
    }),
  },
  alertmanager: {
    settings: {},
    accepted: [200, ""],
    checks: (alerts, url) => ({
      path: url.pathname.endsWith("/api/v2/alerts"),
      times: alerts.every(({ startsAt, endsAt }) => isTime(startsAt) && isTime(endsAt) && startsAt <= endsAt),
      pairs: alerts.every(({ labels, annotations }) =>
        Object.entries({ ...labels, ...annotations }).every(
          ([name, value]) => /^[a-z_]+$/.test(name) && typeof value === "string",
        ),
      ),
    }),
  },
  webhook: {
    settings: {},
    accepted: [204, ""],
    checks(_body, _url, { raw, headers, secret }) {
      new Webhook(secret).verify(raw, headers);
      return { "an id with no dot": !headers["webhook-id"].includes(".") };
    },
  },
};

/**
 * Starts a mock service on loopback that rejects the requests that the real service would reject. To override the
 * response, `intercept` may return `[status, body, headers]`, or "hang" to never respond.
 */
export async function startMockService(type) {
  if (type === "email") return startSmtpServer();
  const contract = CONTRACTS[type];
  const acceptedAt = [];
  const mock = { requests: [], accepted: [], refusals: [], secret: undefined, intercept: (_request) => undefined };

  function responseFor(request) {
    const [count, perMs] = contract.rate ?? [];
    const waitMs = count ? (acceptedAt.at(-count) ?? 0) + perMs - Date.now() : 0;
    if (waitMs > 0) return contract.rateLimitResponse(waitMs);
    let violations = ["the content type"];
    try {
      const checks =
        request.headers["content-type"] === (contract.contentType ?? "application/json") &&
        contract.checks(request.body, request.url, { ...request, secret: mock.secret });
      if (checks) violations = Object.keys(checks).filter((name) => !checks[name]);
    } catch (error) {
      violations = [error.message];
    }
    mock.refusals.push(...violations);
    if (violations.length > 0) return contract.refusal ?? [400, "invalid_payload"];
    acceptedAt.push(Date.now());
    mock.accepted.push(request);
    return contract.accepted;
  }

  const server = createServer(async (incoming, response) => {
    const raw = await text(incoming).catch(() => "");
    const request = {
      raw: [decodeWords(incoming.headers["x-title"] ?? ""), raw].filter(Boolean).join("\n"),
      body: contract.contentType ? raw : raw && JSON.parse(raw),
      headers: incoming.headers,
      url: new URL(incoming.url, "http://mock"),
      at: Date.now(),
    };
    mock.requests.push(request);
    const reply = mock.intercept(request) ?? responseFor(request);
    if (reply !== "hang") response.writeHead(reply[0], reply[2]).end(reply[1]);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${server.address().port}/hooks/${PATH_SECRET}`;
  return Object.assign(mock, {
    channel: { type, name: `Mock ${type}`, url, ...contract.settings },
    close() {
      server.close();
      server.closeAllConnections();
    },
  });
}
