import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { KeyedDigest, serialise } from "./digest.ts";
import { RULES, redactKnownPatterns } from "./patterns.ts";
import { Redactor, SIZE_CAPS } from "./redactor.ts";

const redactor = new Redactor();
const clean = (text) => redactor.text(text, 2000);
const SEEDED = { seed: 7, numRuns: 300 };

// The fake secrets are assembled at run time, so that secret scanners do not flag this file.
const BODY = "Zq8mX2vL9pR4tY7wK3nB6cD1fG5hJ0sA";
const SHAPED = [
  "sk-ant-",
  "sk_live_",
  "ghp_",
  "github_pat_",
  "xoxb-",
  "AIza",
  "glpat-",
  "npm_",
  "twi_",
  "123456789:AA",
].map((prefix) => prefix + BODY);

test.each([
  ["export API_KEY=hunter2 && run", "export API_KEY=[redacted] && run"],
  ["STRIPE_KEY='two words' ./pay", "STRIPE_KEY=[redacted] ./pay"],
  ["PGPASSWORD=hunter2 psql", "PGPASSWORD=[redacted] psql"],
  ['{"client_secret": "a\\"b", "id": 4}', '{"client_secret": [redacted], "id": 4}'],
  ['curl -d "{\\"token\\":\\"hunter2\\"}"', 'curl -d "{\\"token\\":[redacted]}"'],
  ['curl -H "Authorization: Bearer hunter2" x', 'curl -H "Authorization: [redacted]" x'],
  ["curl -H 'Cookie: a=1; b=2' x", "curl -H 'Cookie: [redacted]' x"],
  ["curl -u admin:hunter2 x", "curl -u admin:[redacted] x"],
  ["deploy --api-key hunter2 --fast", "deploy --api-key [redacted] --fast"],
  ["postgres://app:hun@ter2@db/main", "postgres://app:[redacted]@db/main"],
  ["https://x.example/v1?key=hunter2&page=2", "https://x.example/v1?key=[redacted]&page=2"],
  ["https://discord.com/api/webhooks/1/abc-def", "https://discord.com/api/webhooks/[redacted]"],
  ["-----BEGIN RSA PRIVATE KEY-----\nabc\n-----END RSA PRIVATE KEY----- done", "[redacted] done"],
  [`AKIA${"A".repeat(16)}`, "[redacted]"],
  ["mail jörg.m+x@mail.example.org now", "mail [email] now"],
  ["4111 1111 1111 1111, 4111-1111-1111-1111, 378282246310005", "[card], [card], [card]"],
])("hides %s", (text, expected) => {
  expect(clean(text)).toBe(expected);
});

test.each([
  "4111 1111 1111 1112",
  "ran at 1797744719944",
  "npm install react@19.3.1",
  "max_tokens=4096 bypass=true author: someone",
  "task-0123456789abcdef0123 at 3f2504e0-4f89-41d3-9a0c-0305e82c3301",
  "The token has expired",
])("leaves %s alone", (text) => {
  expect(clean(text)).toBe(text);
});

test("hides values by their key at any depth, in an argv, and in name and value pairs", () => {
  const value = {
    sessionKey: "agent:main",
    maxTokens: 100,
    nested: [{ "X-Api-Key": "a", refresh_token: { v: 1 }, DB_PASS: 1234, useAuth: true }],
    argv: ["--token", "b", "--port", "80"],
    headers: [{ name: "Authorization", value: "c" }],
    "someone@example.com": 4111111111111111,
  };
  expect(redactor.value(value)).toEqual({
    sessionKey: "agent:main",
    maxTokens: 100,
    nested: [{ "X-Api-Key": "[redacted]", refresh_token: "[redacted]", DB_PASS: "[redacted]", useAuth: true }],
    argv: ["--token", "[redacted]", "--port", "80"],
    headers: [{ name: "Authorization", value: "[redacted]" }],
    "[email]": "[card]",
  });
});

test("hides the user's own patterns, and exact strings", () => {
  expect(new Redactor([/CUST-\d+/g, /x*/g]).hiding(["open sesame", "1"]).text("CUST-42 said open sesame 1", 100)).toBe(
    "[redacted] said [redacted] 1",
  );
});

test("no part of a secret survives, wherever the text is truncated", () => {
  const filler = fc.nat(900).map((count) => "word ".repeat(count));
  const shrinking = fc.nat(60).map((count) => `${SHAPED[0]} `.repeat(count));
  fc.assert(
    fc.property(
      shrinking,
      filler,
      fc.constantFrom(...SHAPED),
      fc.integer({ min: 10, max: 4000 }),
      (first, before, secret, cap) => {
        const text = redactor.text(`${first}${before}${secret} ${"tail ".repeat(200)}`, cap);
        expect(text).not.toContain(BODY.slice(0, 2));
        expect(text.length).toBeLessThanOrEqual(cap + 1);
      },
    ),
    SEEDED,
  );
});

test("any value becomes JSON of bounded size", () => {
  const cycle = { items: Array.from({ length: 10_000 }, () => "x".repeat(1000)) };
  cycle.self = cycle;
  const anything = fc.anything({ withBigInt: true, withDate: true, withMap: true, withTypedArray: true, maxDepth: 12 });
  fc.assert(
    fc.property(fc.oneof(anything, fc.constant(cycle)), (value) => {
      expect(JSON.stringify([redactor.value(value)]).length).toBeLessThan(SIZE_CAPS.value * 2);
    }),
    SEEDED,
  );
});

test("truncation never splits an emoji", () => {
  expect(redactor.text("🌊".repeat(10), 5)).toBe("🌊🌊…");
});

test("a key named __proto__ is copied like any other", () => {
  const json = '{"__proto__":{"a":1},"b":2}';
  expect(JSON.stringify(redactor.value(JSON.parse(json)))).toBe(json);
});

const applyEveryRule = (text) => RULES.reduce((result, { pattern, hide }) => hide(result, pattern), text);
const TOKENS = [
  ..."sk- sk_live_ rk_test_ ghp_ gho_ ghu_ ghs_ ghr_ github_pat_ glpat- glc_ gls_ glca_ glsa_ xoxb- xoxp- xapp- xai-".split(
    " ",
  ),
  ..."gsk_ pplx- nvapi- whsec_ twi_ twt_ AIza ya29. SG. npm_ hf_ 12345678:AA eyJabcdefgh.".split(" "),
]
  .map((prefix) => prefix + BODY)
  .concat(`AKIA${"B".repeat(16)}`, `ASIA${"7".repeat(16)}`, `M${"b".repeat(23)}.abc-ef.${"c".repeat(27)}`)
  .concat("-----BEGIN PRIVATE KEY-----\nabc");

test.each(TOKENS)("the quick search for clues finds %j", (token) => {
  expect(redactKnownPatterns(`use ${token}`)).toBe("use [redacted]");
});

test("skipping the rules whose clue is absent gives the same text as applying every rule", () => {
  const labels = [
    "password",
    "Token",
    "API key",
    "x-pwd",
    "auth",
    "?key",
    "&sig",
    "A_KEY",
    "Cookie",
    "--secret",
    "BEARER",
  ].concat(" -u", " --user", "pg://app", "hooks.slack.com/services/", "discordapp.com/api/v9/webhooks/", "jörg", "");
  const joints = ["", "=", ":", ": ", " ", '":', '\\":', "' \t= ", `${" ".repeat(8)}=`, "@", "\n", "-", "_", "."];
  const values = ["hunter2", BODY, "me:pw", "pw@db", "example.org", "4111 1111 1111 1111", "378282246310005", '"a b"'];
  const piece = fc.tuple(
    ...[labels, joints].map((options) => fc.constantFrom(...options)),
    fc.oneof(fc.constantFrom(...values), fc.constantFrom(...values, ...TOKENS)),
    fc.constantFrom("", " ", "\n", "&"),
  );
  const used = new Set();
  fc.assert(
    fc.property(fc.array(piece, { minLength: 1, maxLength: 3 }), (pieces) => {
      const text = pieces.flat().join("");
      for (const rule of RULES) if (rule.hide(text, rule.pattern) !== text) used.add(rule);
      return redactKnownPatterns(text) === applyEveryRule(text);
    }),
    { ...SEEDED, numRuns: 5000 },
  );
  expect(used.size).toBe(RULES.length);
});

const keyedDigest = (key, value) => new KeyedDigest(key).of(serialise(value));

test("a digest is the start of the HMAC-SHA256 of the value's JSON, as in stored history", () => {
  const text = fc.string({ unit: "binary", maxLength: 40, size: "max" });
  const long = fc
    .tuple(fc.constantFrom("a", "€", "🌊"), fc.integer({ min: 8185, max: 8195 }))
    .map(([unit, count]) => unit.repeat(count));
  const key = fc.oneof(
    text,
    fc.integer({ min: 62, max: 66 }).map((length) => "k".repeat(length)),
  );
  fc.assert(
    fc.property(key, fc.array(fc.oneof(text, long, fc.jsonValue()), { maxLength: 3 }), (secret, values) => {
      const digest = new KeyedDigest(secret);
      for (const value of values) {
        const expected = createHmac("sha256", secret).update(JSON.stringify(value)).digest("base64url");
        expect(digest.of(serialise(value))).toBe(expected.slice(0, 16));
      }
    }),
    SEEDED,
  );
});

test("digests distinguish values that are equal after redaction, and differ between keys", () => {
  const [a, b] = [{ to: "a@example.com" }, { to: "b@example.com" }];
  expect(redactor.value(a)).toEqual(redactor.value(b));
  expect(
    new Set([keyedDigest("k", a), keyedDigest("k", { ...a }), keyedDigest("k", b), keyedDigest("other", a)]).size,
  ).toBe(3);
});
