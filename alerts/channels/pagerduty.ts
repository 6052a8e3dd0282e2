import type { AlertIdentity, Destination } from "@/db/schema/alerts.ts";
import type { HttpRequest } from "@/outbound/http.ts";
import { fieldsOf, isEnding, linksOf, type Message, truncate } from "../message.ts";
import { classifyStatus, type Service } from "./service.ts";

/* https://developer.pagerduty.com/docs/events-api-v2-overview */
export const PAGERDUTY_URL = "https://events.pagerduty.com/v2/enqueue";
const MAX_SUMMARY = 1024;
/** PagerDuty allows about 120 events a minute, and its 429 response does not say how long to wait. */
const EVENT_GAP_MS = 500;
const THROTTLED_MS = 30_000;

function eventRequest({ url, routingKey }: Destination, identity: AlertIdentity, event: object): HttpRequest {
  return { url, body: JSON.stringify({ routing_key: routingKey, ...identity, ...event }) };
}

/** `trigger` is sent unless the message acknowledges or ends an alert. */
function requestFor(message: Message, destination: Destination, deliveryId: string, trigger: object): HttpRequest {
  const { kind, incident, outage, identity } = message;
  const action = isEnding(message) ? "resolve" : kind === "acknowledged" ? "acknowledge" : "trigger";
  return eventRequest(destination, identity ?? { dedup_key: `tidewatch-${(incident ?? outage)?.id ?? deliveryId}` }, {
    event_action: action,
    ...(action === "trigger" && trigger),
  });
}

function severityOf({ incident, outage }: Message): string {
  return incident?.severity ?? (outage ? "warning" : "info");
}

export const pagerduty: Service = {
  tracksOpenAlerts: true,
  supportsAcknowledgements: true,
  // PagerDuty notifies nobody of a `trigger` event whose `dedup_key` has been acknowledged, and someone may have
  // acknowledged it in PagerDuty. Each further alert about an incident therefore has a new key.
  identify({ kind, incident, outage, at }, _destination, open) {
    const key = `tidewatch-${(incident ?? outage)?.id}`;
    if (open === undefined) return { dedup_key: key };
    return kind === "alert" ? { dedup_key: `${key}-${at}` } : open;
  },
  request(message, destination, deliveryId) {
    const { incident } = message;
    const payload = {
      summary: truncate(message.title, MAX_SUMMARY),
      source: incident?.instance.name ?? "Tidewatch",
      severity: severityOf(message),
      timestamp: new Date(message.at).toISOString(),
      class: incident?.rule,
      component: incident?.jobs.length === 1 ? incident.jobs[0]?.name : undefined,
      custom_details: { Detail: message.detail ?? undefined, ...Object.fromEntries(fieldsOf(message)) },
    };
    const links = linksOf(message).map(([text, href]) => ({ text, href }));
    return requestFor(message, destination, deliveryId, {
      payload,
      links,
      client: "Tidewatch",
      client_url: message.url,
    });
  },
  plainRequest: (text, message, destination, deliveryId) =>
    requestFor(message, destination, deliveryId, {
      payload: { summary: truncate(text, MAX_SUMMARY), source: "Tidewatch", severity: severityOf(message) },
    }),
  endRequest: (identity, destination) => eventRequest(destination, identity, { event_action: "resolve" }),
  classifyResponse(response, now) {
    const result = classifyStatus(response, now);
    if (response.status === 400 && /routing.key/i.test(response.text)) return { outcome: "broken" };
    return {
      ...result,
      pauseMs:
        result.outcome === "sent"
          ? EVENT_GAP_MS
          : (result.pauseMs ?? (response.status === 429 ? THROTTLED_MS : undefined)),
    };
  },
};
