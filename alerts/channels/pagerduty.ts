import { cut, factsOf, linksOf } from "../message.ts";
import { judgeStatus, type Service } from "./service.ts";

/* https://developer.pagerduty.com/docs/events-api-v2-overview */
export const PAGERDUTY_URL = "https://events.pagerduty.com/v2/enqueue";
const MAX_SUMMARY = 1024;
/** About 120 events a minute are allowed, and a refusal does not say for how long. */
const EVENT_GAP_MS = 500;
const THROTTLED_MS = 30_000;

export const pagerduty: Service = {
  keepsState: true,
  takesAcknowledgements: true,
  request(message, { url, routingKey }, deliveryId) {
    const { kind, incident } = message;
    const event = { routing_key: routingKey, dedup_key: `tidewatch-${incident?.id ?? deliveryId}` };
    if (kind === "resolved" || kind === "acknowledged") {
      return { url, body: JSON.stringify({ ...event, event_action: kind === "resolved" ? "resolve" : "acknowledge" }) };
    }
    const payload = {
      summary: cut(message.title, MAX_SUMMARY),
      source: incident?.instance.name ?? "Tidewatch",
      severity: incident?.severity ?? "info",
      timestamp: new Date(message.at).toISOString(),
      class: incident?.rule,
      component: incident?.jobs.length === 1 ? incident.jobs[0]?.name : undefined,
      custom_details: { Detail: message.detail ?? undefined, ...Object.fromEntries(factsOf(message)) },
    };
    const links = linksOf(message).map(([text, href]) => ({ text, href }));
    return {
      url,
      body: JSON.stringify({
        ...event,
        event_action: "trigger",
        payload,
        links,
        client: "Tidewatch",
        client_url: message.url,
      }),
    };
  },
  judge(answer, now) {
    const verdict = judgeStatus(answer, now);
    if (answer.status === 400 && /routing.key/i.test(answer.text)) return { outcome: "broken" };
    return {
      ...verdict,
      pauseMs:
        verdict.outcome === "sent"
          ? EVENT_GAP_MS
          : (verdict.pauseMs ?? (answer.status === 429 ? THROTTLED_MS : undefined)),
    };
  },
};
