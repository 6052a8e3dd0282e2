import { rootCertificates } from "node:tls";
import { expect, test } from "vitest";
import { smtpServerOf, tlsPolicyFor } from "@/outbound/smtp.ts";
import { newChannelSchema } from "./channel-store.ts";
import { destinationOf } from "./destination.ts";

/* These tests only validate text. They open no connection. */

const MAIL = { type: "email", name: "Ops", url: "smtp://mail.test", from: "a@mail.test", to: "b@mail.test" };
const NOT_MAIL = { from: undefined, to: undefined };

function parse(change) {
  const input = newChannelSchema.parse({ ...MAIL, ...change });
  return destinationOf(input.type, input, { url: "" });
}

test.each([
  ['"Ops, EU" <b@mail.test>, root@localhost; b@mail.test', ["b@mail.test", "root@localhost"]],
  [
    ["b@mail.test", "Jörg <c+alerts@mail.test>"],
    ["b@mail.test", "c+alerts@mail.test"],
  ],
])("the recipients %j are %j", (to, expected) => expect(parse({ to }).to).toEqual(expected));

test.each([
  [{ to: undefined }, "to: An email channel needs this."],
  [{ from: undefined }, "from: An email channel needs this."],
  [{ to: [] }, "1 to 50 addresses"],
  [{ to: "b@mail.test, nobody" }, "1 to 50 addresses"],
  [{ to: "b@mail.test c@mail.test" }, "1 to 50 addresses"],
  [{ to: "b@mail.test\r\nBcc: c@mail.test" }, "1 to 50 addresses"],
  [{ from: "a@mail.test, b@mail.test" }, "one address"],
  [{ from: "A\r\nX-Evil: 1 <a@mail.test>" }, "one address"],
  [{ ca: "/etc/ca.pem" }, "PEM"],
  [{ url: "https://mail.test" }, "url: Must be an smtp:// or smtps:// address"],
  [{ url: "smtp://" }, "nothing after the port"],
  [{ url: "smtp://user:12/34@mail.test" }, "write / as %2F"],
  [{ url: "smtp://mail.test?sendmail=true" }, "nothing after the port"],
  [{ url: "smtp://user@mail.test" }, "both a user and a password"],
  [{ url: "smtp://169.254.0.1" }, "Link-local"],
  [{ url: "smtp://0xa9fe0001" }, "Link-local"],
  [{ url: "smtps://[fe80::1]" }, "Link-local"],
  [{ type: "slack", ...NOT_MAIL }, "url: Must be an http or https address."],
  [{ type: "slack", url: "https://slack.test" }, "from: Only an email channel has this."],
  [{ type: "ntfy", url: "https://ntfy.test", ...NOT_MAIL }, "url: Must end with the topic"],
])("%j is refused with %s", (change, message) => expect(() => parse(change)).toThrow(message));

test("a private authority outlasts a new password, but not a new host", () => {
  const before = parse({ ca: rootCertificates[0] });
  const changes = [{ url: "smtp://user:new@mail.test" }, { url: "smtp://other.test" }, { ca: null }];
  expect(changes.map((change) => destinationOf("email", change, before).ca)).toEqual([
    rootCertificates[0],
    undefined,
    undefined,
  ]);
});

test.each([
  ["smtp://user:pass@mail.test", "192.0.2.1", true, true],
  ["smtp://user:pass@localhost", "10.0.0.5", true, true],
  ["smtp://user:pass@localhost", "::1", false, true],
  ["smtp://mail.test", "192.0.2.1", false, true],
  ["smtp://localhost", "127.0.0.1", false, false],
  ["smtps://localhost", "127.0.0.1", true, true],
])("for %s at %s, TLS is required: %s, and verified: %s", (url, address, isRequired, isVerified) =>
  expect(tlsPolicyFor(smtpServerOf(url), address, undefined)).toEqual({ isRequired, isVerified }),
);
