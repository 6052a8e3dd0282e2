import type { SendMailOptions } from "nodemailer";
import type { Destination } from "@/db/schema/alerts.ts";
import type { SmtpRefusal } from "@/outbound/smtp.ts";
import { bodyWithin, fieldsOf, headlineOf, isEnding, linksOf, type Message, oneLine, truncate } from "../message.ts";
import type { MailService, SendResult } from "./service.ts";

/* Gmail clips a message at about 100 kB. */
const LIMITS = { subject: 200, body: 20_000, field: 1000 };
const BAD_CREDENTIALS = 535;

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

function withoutControls(text: string): string {
  return text.replace(/\r\n?/g, "\n").replace(/[^\P{Cc}\n\t]/gu, "");
}

function colourOf(message: Message): string {
  if (isEnding(message)) return "#2e9e63";
  return message.incident === undefined ? "#8a8f98" : message.incident.severity === "critical" ? "#d93a3f" : "#e6a23c";
}

/** Mail clients drop style sheets, so the styles are inline. No text colour is set, so that dark themes work. */
function htmlOf(message: Message, headline: string, body: string, fields: [string, string][]): string {
  const text = "white-space:pre-wrap;overflow-wrap:anywhere";
  const cell = "padding:3px 16px 3px 0;vertical-align:top;text-align:left";
  const rows = fields.map(
    ([label, value]) =>
      `<tr><th style="${cell};font-weight:400;white-space:nowrap;opacity:.7">${label}</th><td style="${cell};${text}">${escapeHtml(value)}</td></tr>`,
  );
  const links = linksOf(message).map(([label, url]) => `<a href="${escapeHtml(url)}">${label}</a>`);
  return [
    `<div style="font:14px/1.5 system-ui,sans-serif;max-width:640px;border-left:3px solid ${colourOf(message)};padding-left:16px">`,
    `<h1 style="font-size:16px;margin:0 0 12px;${text}">${escapeHtml(headline)}</h1>`,
    body && `<p style="margin:0 0 12px;${text}">${escapeHtml(body)}</p>`,
    rows.length > 0 && `<table style="font:inherit;border-collapse:collapse;margin:0 0 12px">${rows.join("")}</table>`,
    `<p style="margin:0">${links.join(" · ")}</p></div>`,
  ]
    .filter(Boolean)
    .join("\n");
}

/** Returns the id of the mail thread that this message would start. It is also that first message's own id. */
function threadStartedBy({ incident, outage, at }: Message): string {
  return `${(incident ?? outage)?.id}.${at}`;
}

/** The ids depend only on the delivery, so a mailbox can drop a message that is sent twice. */
function headersOf(message: Message, { from = "", to = [] }: Destination, deliveryId: string): SendMailOptions {
  const idOf = (name: string): string => `<${name}@${/@([\w.-]+)>?$/.exec(from)?.[1] ?? "tidewatch.invalid"}>`;
  const thread = message.identity?.thread;
  const isFirst = thread === threadStartedBy(message) && !isEnding(message);
  return {
    from,
    to,
    envelope: { from, to: message.recipients ?? to },
    date: new Date(message.at),
    messageId: idOf(isFirst ? thread : deliveryId),
    ...(thread && !isFirst && { inReplyTo: idOf(thread), references: idOf(thread) }),
    // These headers stop out-of-office replies.
    headers: { "Auto-Submitted": "auto-generated", "X-Auto-Response-Suppress": "All" },
  };
}

/** A mail client would decode "=?…?=" in a subject, so a zero-width space is put into it. */
function subjectOf(text: string): string {
  return truncate(oneLine(text), LIMITS.subject).replaceAll("=?", "=\u200b?");
}

const isTemporary = ({ code }: SmtpRefusal): boolean => code < 500;

function outcomeOf(refusals: SmtpRefusal[]): SendResult["outcome"] {
  if (refusals.some(isTemporary)) return "retry";
  // Repeating a wrong password can get the account locked.
  if (refusals.some(({ code }) => code === BAD_CREDENTIALS)) return "broken";
  return refusals.some(({ command }) => command === "DATA") ? "rejected" : "blocked";
}

export const email: MailService = {
  tracksOpenAlerts: false,
  identify: (message, _destination, open) => open ?? { thread: threadStartedBy(message) },
  mail(message, destination, deliveryId) {
    const headline = truncate(oneLine(headlineOf(message)), LIMITS.field);
    const body = bodyWithin(message, LIMITS.body, withoutControls);
    const fields = fieldsOf(message).map(([label, value]): [string, string] => [
      label,
      withoutControls(truncate(value, LIMITS.field)),
    ]);
    const lines = (pairs: [string, string][]): string => pairs.map((pair) => pair.join(": ")).join("\n");
    return {
      ...headersOf(message, destination, deliveryId),
      subject: subjectOf(headline),
      text: [headline, body, lines(fields), lines(linksOf(message))].filter(Boolean).join("\n\n"),
      html: htmlOf(message, headline, body, fields),
    };
  },
  plainMail: (text, message, destination, deliveryId) => ({
    ...headersOf(message, destination, deliveryId),
    subject: subjectOf(text.split("\n", 1).join("")),
    text: withoutControls(text),
  }),
  classifyResponse({ isAccepted, refusals }) {
    if (!isAccepted) return { outcome: outcomeOf(refusals) };
    const deferred = refusals.filter(isTemporary).flatMap(({ recipient }) => recipient ?? []);
    return { outcome: "sent", ...(deferred.length > 0 && { deferred }) };
  },
};
