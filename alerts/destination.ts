import { X509Certificate } from "node:crypto";
import addressparser from "nodemailer/lib/addressparser";
import { z } from "zod";
import type { ChannelType } from "@/db/enums.ts";
import { RequestError } from "@/db/request-error.ts";
import type { Destination } from "@/db/schema/alerts.ts";
import { smtpUrlError } from "@/outbound/smtp.ts";
import { targetUrlError } from "@/outbound/targets.ts";
import { topicUrlError } from "./channels/ntfy.ts";

const MAX_RECIPIENTS = 50;
const ADDRESS = /^[^\s@<>()[\],;:"\\]+@[^\s@<>()[\],;:"\\]+$/;

/** Returns the addresses in a list such as `Ops <ops@example.com>, me@example.com`, or none if any is invalid. */
function addressesIn(list: string): string[] {
  const addresses = addressparser(list, { flatten: true }).map(({ address = "" }) => address);
  // If only a space separates two addresses, the parser takes an address for a display name, which would drop a
  // recipient.
  const isWhole = list.replace(/"[^"]*"/g, "").split("@").length - 1 === addresses.length;
  const isValid = isWhole && !/[\p{Cc}\p{Cs}]/u.test(list) && addresses.every((address) => ADDRESS.test(address));
  return isValid ? addresses : [];
}

function isCertificate(pem: string): boolean {
  try {
    return new X509Certificate(pem).raw.length > 0 && !/PRIVATE KEY|[^\s!-~]/.test(pem);
  } catch {
    return false;
  }
}

/** The fields that only an `email` channel has. */
export const mailFields = {
  from: z
    .string()
    .trim()
    .max(320)
    .refine((from) => addressesIn(from).length === 1, "Must be one address, such as Tidewatch <alerts@example.com>"),
  to: z
    .union([z.string().trim().max(5000), z.array(z.string().trim().max(320)).max(MAX_RECIPIENTS)])
    .transform((to) => [...new Set(addressesIn([to].flat().join(",")))])
    .refine(
      ({ length }) => length > 0 && length <= MAX_RECIPIENTS,
      `Must be 1 to ${MAX_RECIPIENTS} addresses, as a list or separated by commas`,
    ),
  ca: z
    .string()
    .trim()
    .max(20_000)
    .refine(isCertificate, "Must be a certificate in PEM form, without its private key")
    .nullable(),
};

type DestinationChange = Partial<Omit<Destination, "ca">> & { ca?: string | null };

function invalid(field: string, reason: string): RequestError {
  return new RequestError("invalid_request", `${field}: ${reason}`);
}

function checkedUrl(type: ChannelType, url: string): string {
  const problem =
    type === "email" ? smtpUrlError(url) : (targetUrlError(url) ?? (type === "ntfy" ? topicUrlError(url) : undefined));
  if (problem) throw invalid("url", `${problem}.`);
  return new URL(url).href;
}

/** Applies a change to a destination, and checks that the result has the fields that the channel type requires. */
export function destinationOf(type: ChannelType, change: DestinationChange, before: Destination): Destination {
  const {
    threadId = before.threadId,
    routingKey = before.routingKey,
    labels = before.labels,
    from = before.from,
    to = before.to,
    ca = before.ca,
  } = change;
  const missing = (field: string): RequestError =>
    invalid(field, `${/^(email|ntfy)$/.test(type) ? "An" : "A"} ${type} channel needs this.`);
  const url = change.url === undefined ? before.url : checkedUrl(type, change.url);
  if (url === "") throw missing("url");
  const chatId = change.chatId ?? (change.url && new URL(url).searchParams.get("chat_id")) ?? before.chatId;
  if (type === "telegram" && chatId === undefined) throw missing("chatId");
  if (type === "pagerduty" && routingKey === undefined) throw missing("routingKey");
  if (type !== "alertmanager" && labels !== undefined)
    throw invalid("labels", "Only an alertmanager channel has labels.");
  for (const [field, value] of Object.entries({ from, to, ca })) {
    if (type !== "email" && value !== undefined) throw invalid(field, "Only an email channel has this.");
    if (type === "email" && value === undefined && field !== "ca") throw missing(field);
  }
  // A certificate authority (`ca`) that was given for one server would make another server's certificate fail.
  const isOtherHost = before.url !== "" && new URL(url).hostname !== new URL(before.url).hostname;
  const trusted = isOtherHost ? change.ca : ca;
  return { ...before, url, chatId, threadId, routingKey, labels, from, to, ca: trusted ?? undefined };
}
