import { once } from "node:events";
import { readFileSync } from "node:fs";
import { buffer } from "node:stream/consumers";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";

export const SMTP_USER = "alerts@tidewatch.test";
export const SMTP_PASSWORD = "p@ss/w0rd:100%";
/** RFC 5321 allows 1,000 bytes in a line, including its CRLF. */
const MAX_LINE_BYTES = 998;

/**
 * Starts a real SMTP server on loopback, which requires a password. `channel` is the body that adds it as a channel,
 * and `accepted` holds the parsed messages (`subject`, `text`, `html`, `headers`, `recipients`).
 *
 * `tls` is "implicit" or "starttls", and needs the `certificates` from `writeCertificates`. `options` are those of
 * smtp-server. To refuse a command, `intercept` may return `[code, text]`, or "hang" to never reply.
 */
export async function startSmtpServer({ tls = "none", certificates = undefined, ...options } = {}) {
  const mock = {
    logins: [],
    requests: [],
    accepted: [],
    refusals: [],
    intercept: (_request) => undefined,
  };

  function reply(request, done, accept = () => done()) {
    const refusal = mock.intercept(request);
    if (refusal === undefined) accept();
    else if (refusal !== "hang") done(Object.assign(new Error(refusal[1]), { responseCode: refusal[0] }));
  }

  const server = new SMTPServer({
    secure: tls === "implicit",
    ...(tls === "none"
      ? { disabledCommands: ["STARTTLS"], allowInsecureAuth: true }
      : { cert: readFileSync(certificates.server.cert), key: readFileSync(certificates.server.key) }),
    disableReverseLookup: true,
    closeTimeout: 1,
    onConnect: (_session, done) => reply({ command: "CONNECT" }, done),
    onAuth({ username, password }, { secure }, done) {
      mock.logins.push({ username, password, secure });
      reply({ command: "AUTH" }, done, () =>
        username === SMTP_USER && password === SMTP_PASSWORD
          ? done(null, { user: username })
          : done(new Error("Authentication failed")),
      );
    },
    onMailFrom: ({ address }, _session, done) => reply({ command: "MAIL", address }, done),
    onRcptTo: ({ address }, _session, done) => reply({ command: "RCPT", address }, done),
    async onData(stream, { envelope, secure }, done) {
      const bytes = await buffer(stream);
      const mail = await PostalMime.parse(bytes);
      const request = {
        ...mail,
        command: "DATA",
        raw: `${mail.subject}\n${mail.text}`,
        recipients: envelope.rcptTo.map(({ address }) => address),
        secure,
      };
      mock.requests.push(request);
      const lines = bytes.toString("latin1").split("\r\n");
      const checks = {
        "line length": lines.every((line) => line.length <= MAX_LINE_BYTES),
        "no bare CR, LF or NUL": lines.every((line) => !/[\r\n\0]/.test(line)),
        "required headers": Boolean(mail.from && mail.date && mail.messageId),
      };
      const violations = Object.keys(checks).filter((name) => !checks[name]);
      mock.refusals.push(...violations);
      if (violations.length > 0) return done(Object.assign(new Error("Malformed message"), { responseCode: 554 }));
      reply(request, done, () => {
        mock.accepted.push(request);
        done();
      });
    },
    ...options,
  });
  // A client that distrusts the certificate closes the connection, which the server reports as an error.
  server.on("error", () => {});
  await once(server.listen(0, "127.0.0.1"), "listening");
  const login = `${encodeURIComponent(SMTP_USER)}:${encodeURIComponent(SMTP_PASSWORD)}`;
  const host = `${tls === "none" ? "127.0.0.1" : "localhost"}:${server.server.address().port}`;
  return Object.assign(mock, {
    channel: {
      type: "email",
      name: "Mock email",
      url: `${tls === "implicit" ? "smtps" : "smtp"}://${login}@${host}`,
      from: "Tidewatch <alerts@tidewatch.test>",
      to: ["on-call@tidewatch.test"],
      ...(tls !== "none" && { ca: readFileSync(certificates.authority.cert, "utf8") }),
    },
    close: () => server.close(),
  });
}
