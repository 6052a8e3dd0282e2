import { once } from "node:events";
import { BlockList, connect, isIPv6 } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import { domainToASCII } from "node:url";
import { createTransport, type SendMailOptions } from "nodemailer";
import { guardedLookup } from "./lookup.ts";
import { FORBIDDEN_TARGET, isForbiddenAddress } from "./targets.ts";

export interface SmtpRequest {
  url: string;
  /** The certificate authority to trust in place of the usual ones, as PEM. */
  ca?: string;
  mail: SendMailOptions;
  timeoutMs: number;
}

/**
 * A server's negative reply to a command, such as `RCPT TO`. If the server refuses in its opening greeting, `command`
 * is `CONN`.
 */
export interface SmtpRefusal {
  command: string;
  code: number;
  text: string;
  recipient?: string;
}

/** A message that is accepted can still have refusals, one for each recipient that does not get it. */
export interface SmtpResponse {
  isAccepted: boolean;
  refusals: SmtpRefusal[];
}

interface SmtpServer {
  host: string;
  port: number;
  secure: boolean;
  auth?: { user: string; pass: string };
}

const loopback = new BlockList();
loopback.addSubnet("127.0.0.0", 8, "ipv4");
loopback.addAddress("::1", "ipv6");

export function smtpServerOf(url: string): SmtpServer {
  const { protocol, hostname, port, username, password } = new URL(url);
  // Port 465 is reserved for implicit TLS, where a client that waits for a greeting would only time out.
  const secure = protocol === "smtps:" || port === "465";
  return {
    host: domainToASCII(hostname).replace(/^\[|\]$/g, ""),
    port: Number(port) || (secure ? 465 : 587),
    secure,
    auth: username === "" ? undefined : { user: percentDecode(username), pass: percentDecode(password) },
  };
}

/** Returns the reason why a mail server's URL is not allowed, if any. */
export function smtpUrlError(url: string): string | undefined {
  if (!/^smtps?:\/\//i.test(url)) return "Must be an smtp:// or smtps:// address";
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed === undefined || !/^\/?$/.test(parsed.pathname + parsed.search + parsed.hash) || !smtpServerOf(url).host)
    return "Must be smtp://user:password@host:port, with nothing after the port. In a password, write / as %2F, ? as %3F and # as %23";
  if ((parsed.username === "") !== (parsed.password === "")) return "Must have both a user and a password, or neither";
  return isForbiddenAddress(smtpServerOf(url).host) ? FORBIDDEN_TARGET : undefined;
}

/**
 * STARTTLS is used whenever the server offers it. A password leaves this host only over TLS. The certificate of a mail
 * server on this host that needs no sign-in is not checked, because it is usually self-signed and protects nothing.
 */
export function tlsPolicyFor(
  { secure, auth }: SmtpServer,
  address: string,
  ca: string | undefined,
): { isRequired: boolean; isVerified: boolean } {
  const isLocal = loopback.check(address, isIPv6(address) ? "ipv6" : "ipv4");
  const isRequired = secure || ca !== undefined || (auth !== undefined && !isLocal);
  return { isRequired, isVerified: isRequired || auth !== undefined || !isLocal };
}

/** Sends one message on a connection of its own. It throws only if the server gave no reply that explains a failure. */
export async function sendMail({ url, ca, mail, timeoutMs }: SmtpRequest, stop?: AbortSignal): Promise<SmtpResponse> {
  const problem = smtpUrlError(url);
  if (problem) throw new Error(problem);
  const server = smtpServerOf(url);
  const timeout = AbortSignal.timeout(timeoutMs);
  const signal = AbortSignal.any(stop ? [stop, timeout] : [timeout]);
  // Nodemailer would resolve the name itself, without the check on its addresses.
  const connection = connect({ host: server.host, port: server.port, lookup: guardedLookup }).on("error", () => {});
  try {
    await once(connection, "connect", { signal });
    const { isRequired, isVerified } = tlsPolicyFor(server, connection.remoteAddress ?? "", ca);
    const { rejectedErrors = [] } = await createTransport({
      ...server,
      connection,
      requireTLS: isRequired,
      tls: { ca, rejectUnauthorized: isVerified },
      disableFileAccess: true,
      disableUrlAccess: true,
    }).sendMail({ ...mail, signal });
    return { isAccepted: true, refusals: rejectedErrors.flatMap(refusalsIn) };
  } catch (error) {
    const refusals = refusalsIn(error as SmtpError);
    if (refusals.length > 0) return { isAccepted: false, refusals };
    const { syscall, code, message } = error as NodeJS.ErrnoException;
    throw new Error(timeout.aborted ? `no answer in ${timeoutMs / 1000} s` : (syscall && code) || message || code);
  } finally {
    connection.destroy();
  }
}

interface SmtpError {
  command?: string;
  responseCode?: number;
  response?: string;
  recipient?: string;
  rejectedErrors?: SmtpError[];
}

function refusalsIn({
  command = "",
  responseCode,
  response = "",
  recipient,
  rejectedErrors,
}: SmtpError): SmtpRefusal[] {
  if (rejectedErrors?.length) return rejectedErrors.flatMap(refusalsIn);
  return responseCode ? [{ command, code: responseCode, text: response.replace(/^\d+[ -]?/gm, ""), recipient }] : [];
}
