import type { SendMailOptions } from "nodemailer";
import type { AlertIdentity, Destination } from "@/db/schema/alerts.ts";
import type { HttpRequest, HttpResponse } from "@/outbound/http.ts";
import { retryAfterMs } from "@/outbound/responses.ts";
import type { SmtpResponse } from "@/outbound/smtp.ts";
import type { Message } from "../message.ts";

export interface SendResult {
  /**
   * `rejected` means that the service objects to this message. `blocked` means that it accepts no message for the
   * channel until someone changes a setting there. `broken` means that the destination no longer exists.
   */
  outcome: "sent" | "retry" | "rejected" | "blocked" | "broken";
  /** A change to the destination that the response calls for. It is stored, and the message is sent again with it. */
  correction?: Partial<Destination>;
  /** How long to wait before sending anything else to the channel. */
  pauseMs?: number;
  /** The recipients for whom the mail server asked to try later, although it accepted the message for others. */
  deferred?: string[];
}

/**
 * The adapter for one outside service. An adapter only builds requests and classifies responses. The code that sends
 * and retries is shared by all services.
 */
interface Adapter {
  /**
   * True if the service keeps an alert open until it is resolved. Such a service is notified whenever an incident
   * closes, even without a recovery.
   */
  tracksOpenAlerts: boolean;
  supportsAcknowledgements?: true;
  /** How often to resend an open alert, for a service that would otherwise drop it. */
  refreshEveryMs?: number;
  /**
   * Returns the values by which the service will recognise this message's alert, such as Alertmanager's labels. `open`
   * has the values under which the alert is already open there, if it is.
   */
  identify?(message: Message, destination: Destination, open: AlertIdentity | undefined): AlertIdentity;
}

export interface MailService extends Adapter {
  mail(message: Message, destination: Destination, deliveryId: string): SendMailOptions;
  /** A message without HTML, with `text` in place of its content. */
  plainMail(text: string, message: Message, destination: Destination, deliveryId: string): SendMailOptions;
  classifyResponse(response: SmtpResponse): SendResult;
}

/** The adapter for a service that is reached over HTTP. */
export interface Service extends Adapter {
  request(message: Message, destination: Destination, deliveryId: string, now: number): HttpRequest;
  /** The simplest request that the service accepts, with `text` in place of the message's content. */
  plainRequest?(text: string, message: Message, destination: Destination, deliveryId: string, now: number): HttpRequest;
  /** Ends a replaced alert, for a service that cannot do so in the request that opens the new one. */
  endRequest?(identity: AlertIdentity, destination: Destination): HttpRequest;
  classifyResponse(response: HttpResponse, now: number, destination?: Destination): SendResult;
}

/** The statuses that a request's body can cause. A firewall answers 403 or 406 to text that looks like an attack. */
const CONTENT_STATUSES = [400, 403, 406, 413, 415, 422];

/**
 * Classifies an HTTP status in the way that suits most services. A proxy can answer with a redirect, 401 or 404 while
 * the service behind it restarts, so only 410 is final without the service's own explanation.
 */
export function classifyStatus({ status, headers }: HttpResponse, now: number): SendResult {
  if (status >= 200 && status < 300) return { outcome: "sent" };
  if (status === 410) return { outcome: "broken" };
  if (CONTENT_STATUSES.includes(status)) return { outcome: "rejected" };
  return { outcome: "retry", pauseMs: retryAfterMs(headers["retry-after"], now) };
}

export function secondsAsMs(seconds: unknown): number | undefined {
  return Number(seconds) > 0 ? Number(seconds) * 1000 : undefined;
}

export function parseJsonBody<T>({ text }: HttpResponse): Partial<T> {
  try {
    return JSON.parse(text) ?? {};
  } catch {
    return {};
  }
}
