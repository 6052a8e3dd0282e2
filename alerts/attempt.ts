import { unescape as percentDecode } from "node:querystring";
import type { ChannelRow, Destination } from "@/db/schema/alerts.ts";
import { type HttpRequest, REQUEST_TIMEOUT_MS, send } from "@/outbound/http.ts";
import { safeExcerpt } from "@/outbound/responses.ts";
import { type SmtpRefusal, sendMail } from "@/outbound/smtp.ts";
import { SERVICES } from "./channels/index.ts";
import type { MailService, SendResult, Service } from "./channels/service.ts";
import { fallbackTextsOf, type Message, truncate } from "./message.ts";

export type Attempt = SendResult & { error: string | null };

interface Sending {
  message: Message;
  destination: Destination;
  deliveryId: string;
  timeLeftMs(): number;
  stop: AbortSignal | undefined;
}

const MAX_REFUSALS_LENGTH = 600;

/**
 * Makes one attempt to send a message to a channel, in plainer forms if the service refuses it. All of its requests
 * share one time limit. A failure is returned, never thrown.
 */
export function attempt(
  { type, destination }: Pick<ChannelRow, "type" | "destination">,
  message: Message,
  deliveryId: string,
  stop?: AbortSignal,
): Promise<Attempt> {
  const service = SERVICES[type];
  const deadline = Date.now() + REQUEST_TIMEOUT_MS;
  const timeLeftMs = (): number => Math.max(Math.round((deadline - Date.now()) / 1000), 1) * 1000;
  const sending = { message, destination, deliveryId, timeLeftMs, stop };
  return "mail" in service ? attemptBySmtp(service, sending) : attemptByHttp(service, sending);
}

async function attemptByHttp(service: Service, sending: Sending): Promise<Attempt> {
  const { message, deliveryId, timeLeftMs, stop } = sending;
  let { destination } = sending;
  let correction: Attempt["correction"];

  async function exchange(build: () => HttpRequest): Promise<Attempt> {
    const response = await send({ ...build(), timeoutMs: timeLeftMs() }, stop);
    const result = service.classifyResponse(response, Date.now(), destination);
    if (result.correction && correction === undefined) {
      correction = result.correction;
      destination = { ...destination, ...correction };
      return exchange(build);
    }
    const isRedirect = response.status >= 300 && response.status < 400;
    const reason = isRedirect ? "Redirects are not followed." : withoutSecrets(response.text, destination);
    return { ...result, error: result.outcome === "sent" ? null : `HTTP ${response.status}${reason && `: ${reason}`}` };
  }

  try {
    const { plainRequest, endRequest } = service;
    let result = await exchange(() => service.request(message, destination, deliveryId, Date.now()));
    if (plainRequest)
      result = await withFallbacks(result, message, (text) =>
        exchange(() => plainRequest(text, message, destination, deliveryId, Date.now())),
      );
    const { replaces } = message;
    if (result.outcome === "sent" && replaces && endRequest) {
      const ending = await exchange(() => endRequest(replaces, destination));
      result = { ...ending, error: ending.error ?? result.error };
    }
    return { ...result, correction };
  } catch (error) {
    return { ...connectionFailure(error, destination), correction };
  }
}

async function attemptBySmtp(service: MailService, sending: Sending): Promise<Attempt> {
  const { message, destination, deliveryId, timeLeftMs, stop } = sending;

  async function exchange(mail: ReturnType<MailService["mail"]>): Promise<Attempt> {
    const response = await sendMail({ url: destination.url, ca: destination.ca, mail, timeoutMs: timeLeftMs() }, stop);
    const reasons = response.refusals.map((refusal) => describeRefusal(refusal, destination)).join("; ");
    const error = reasons && (response.isAccepted ? `Sent to the other recipients. ${reasons}` : reasons);
    return { ...service.classifyResponse(response), error: truncate(error, MAX_REFUSALS_LENGTH) || null };
  }

  try {
    return await withFallbacks(await exchange(service.mail(message, destination, deliveryId)), message, (text) =>
      exchange(service.plainMail(text, message, destination, deliveryId)),
    );
  } catch (error) {
    const failure = connectionFailure(error, destination);
    return /self.signed|unable to (verify|get)/i.test(failure.error ?? "")
      ? { ...failure, error: `${failure.error}. To trust a private authority, give the channel its certificate (ca).` }
      : failure;
  }
}

/** Sends the message's plainer forms, in order, for as long as the service rejects them. */
async function withFallbacks(
  first: Attempt,
  message: Message,
  sendPlain: (text: string) => Promise<Attempt>,
): Promise<Attempt> {
  let result = first;
  for (const text of fallbackTextsOf(message)) if (result.outcome === "rejected") result = await sendPlain(text);
  if (result === first || result.error !== null) return result;
  return { ...result, error: `Sent as plain text, because the full message was refused. ${first.error}` };
}

function describeRefusal({ command, code, text, recipient }: SmtpRefusal, destination: Destination): string {
  const reply = `SMTP ${code}${recipient ? ` for ${recipient}` : ""}: ${withoutSecrets(text, destination)}`;
  return command === "STARTTLS" ? `The server did not start TLS, so nothing was sent. ${reply}` : reply;
}

function connectionFailure(error: unknown, destination: Destination): Attempt {
  return { outcome: "retry", error: `No connection: ${withoutSecrets((error as Error).message, destination)}` };
}

function withoutSecrets(text: string, { url, routingKey = "", signingSecret = "" }: Destination): string {
  const { pathname, search, username, password } = new URL(url);
  const [user, pass] = [percentDecode(username), percentDecode(password)];
  // These are the forms in which SMTP's PLAIN and LOGIN and HTTP's Basic send a password. If the URL has a user name
  // and no password, the user name is a secret token.
  const logins = pass
    ? [`\0${user}\0${pass}`, `${user}:${pass}`, pass].map((login) => Buffer.from(login).toString("base64"))
    : [user];
  // An error page often repeats the request's path, which may contain a secret.
  const pathParts = `${pathname}${search}`.split(/[/?&=:]/);
  return safeExcerpt(text, [...logins, ...pathParts, password, pass, routingKey, signingSecret]);
}
