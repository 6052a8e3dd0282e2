import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { sendMail } from "@/outbound/smtp.ts";
import { writeCertificates } from "@/outbound/testing/certificates.ts";
import { attempt } from "../attempt.ts";
import { messageAbout } from "../testing/messages.ts";
import { SMTP_PASSWORD, SMTP_USER, startSmtpServer } from "../testing/smtp-server.ts";
import { email } from "./email.ts";

const folder = mkdtempSync(join(tmpdir(), "tidewatch-smtp-"));
afterAll(() => rmSync(folder, { recursive: true }));
const certificates = writeCertificates(folder);

async function start(options = {}) {
  const server = await startSmtpServer({ certificates, ...options });
  onTestFinished(server.close);
  const send = (change = {}, message = messageAbout("digest"), id = "delivery", stop = undefined) =>
    attempt({ type: "email", destination: { ...server.channel, ...change } }, message, id, stop);
  return { server, send };
}

test.each(["implicit", "starttls"])("with %s TLS, the password goes only to a trusted server", async (tls) => {
  const { server, send } = await start({ tls });
  for (const ca of [undefined, readFileSync(certificates.otherAuthority.cert, "utf8")])
    expect(await send({ ca })).toEqual({ outcome: "retry", error: expect.stringMatching(/certificate.*\(ca\)/) });
  const otherName = server.channel.url.replace("localhost", "127.0.0.1");
  expect((await send({ url: otherName })).error).toMatch(/does not match/);
  expect(server.logins).toEqual([]);
  expect(await send()).toEqual({ outcome: "sent", error: null });
  expect(server.logins).toEqual([{ username: SMTP_USER, password: SMTP_PASSWORD, secure: true }]);
  expect(server.accepted).toMatchObject([{ secure: true, subject: "Critical: digest failed" }]);
});

test("when TLS is required, a server without it gets no password and no message", async () => {
  const { server, send } = await start();
  expect(await send({ ca: readFileSync(certificates.authority.cert, "utf8") })).toEqual({
    outcome: "blocked",
    error: expect.stringContaining("The server did not start TLS"),
  });
  expect([server.logins, server.requests]).toEqual([[], []]);
});

test("a relay on this host works without a password, whoever signed its certificate", async () => {
  const { server, send } = await start({ tls: "starttls", authOptional: true });
  expect((await send({ url: `smtp://${new URL(server.channel.url).host}`, ca: undefined })).outcome).toBe("sent");
});

test.each([
  ["CONNECT", 421, "retry"],
  ["CONNECT", 554, "blocked"],
  ["AUTH", 454, "retry"],
  ["AUTH", 535, "broken"],
  ["MAIL", 553, "blocked"],
  ["RCPT", 450, "retry"],
  ["RCPT", 550, "blocked"],
  ["DATA", 451, "retry"],
  ["DATA", 554, "rejected"],
])("classifies a reply to %s of %i as %s, and keeps secrets out of the error", async (refused, code, outcome) => {
  const { server, send } = await start();
  const logins = [`\0${SMTP_USER}\0${SMTP_PASSWORD}`, SMTP_PASSWORD].map(btoa);
  const echo = `No ${SMTP_PASSWORD} ${encodeURIComponent(SMTP_PASSWORD)} ${logins.join(" ")}`;
  server.intercept = ({ command }) => (command === refused ? [code, echo] : undefined);
  expect(await send()).toEqual({ outcome, error: expect.stringMatching(`^SMTP ${code}( for \\S+)?: No … … … …$`) });
});

test("an agent's text adds no header, recipient or markup", async () => {
  const { server, send } = await start();
  const text = 'Größe 海\r\nBcc: evil@evil.invalid\r\n\r\n.\r\n<img src="x"> =?utf-8?q?hi?=\0';
  await send({}, messageAbout(text));
  const [mail] = server.accepted;
  expect(mail).toMatchObject({
    recipients: ["on-call@tidewatch.test"],
    from: { name: "Tidewatch", address: "alerts@tidewatch.test" },
    subject: 'Critical: Größe 海 Bcc: evil@evil.invalid . <img src="x"> =\u200b?utf-8?q?hi?= failed',
    text: expect.stringContaining('\n.\n<img src="x">'),
    html: expect.stringContaining('<a href="http://tidewatch.test/runs/run">Open the run</a>'),
  });
  expect(mail.headers.map(({ key }) => key)).not.toContain("bcc");
  expect(mail.html).not.toContain("<img");
});

test("an incident's messages reply to its first, and each keeps its id when it is sent again", async () => {
  const { server, send } = await start();
  let identity: object | undefined;
  for (const [at, kind] of ["alert", "alert", "resolved"].entries()) {
    const message = messageAbout("digest", { kind, at });
    identity = email.identify(message, server.channel, identity);
    await Promise.all([1, 2].map(() => send({}, { ...message, identity }, `delivery${at}`)));
  }
  const first = "<incident.0@tidewatch.test>";
  expect(server.accepted.map(({ messageId, inReplyTo, references }) => [messageId, inReplyTo, references])).toEqual(
    [
      [first, undefined, undefined],
      ["<delivery1@tidewatch.test>", first, first],
      ["<delivery2@tidewatch.test>", first, first],
    ].flatMap((ids) => [ids, ids]),
  );
});

test("a server that never replies is given up at the time limit, or when Tidewatch stops", async () => {
  const { server, send } = await start();
  server.intercept = () => "hang";
  const { url, from, to } = server.channel;
  await expect(sendMail({ url, mail: { from, to }, timeoutMs: 50 })).rejects.toThrow("no answer in 0.05 s");
  const stop = new AbortController();
  server.intercept = ({ command }) => {
    if (command !== "DATA") return undefined;
    stop.abort();
    return "hang";
  };
  expect(await send({}, messageAbout("digest"), "delivery", stop.signal)).toEqual({
    outcome: "retry",
    error: expect.stringMatching(/aborted/i),
  });
});
