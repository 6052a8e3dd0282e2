import type { AlertIdentity, Destination } from "@/db/schema/alerts.ts";
import type { HttpRequest } from "@/outbound/http.ts";
import { fieldsOf, isEnding, type Message, truncate } from "../message.ts";
import { classifyStatus, type Service } from "./service.ts";

/* https://prometheus.io/docs/alerting/latest/alerts_api/ */

/**
 * Alertmanager resolves an alert after this time unless it is sent again. The time is long so that a restart of
 * Tidewatch does not look like a recovery. A real resolution is always sent explicitly.
 */
const LIFETIME_MS = 60 * 60_000;
const TEST_LIFETIME_MS = 2 * 60_000;
/**
 * Alertmanager ignores a resolution whose `endsAt` is still in the future by its own clock. Times are therefore sent by
 * that clock, as the `Date` header of its responses shows it. The margin exceeds the error that may remain.
 */
const END_MARGIN_MS = 5000;
const CLOCK_TOLERANCE_MS = 3000;
const MAX_SUBJECT = 100;

const pascalCase = (name: string): string => name.replace(/(?:^|_)(.)/g, (_, first: string) => first.toUpperCase());

/**
 * Alertmanager's example configurations let a critical alert inhibit (mute) the warnings that have the same `alertname`
 * and `instance`, or the same `alertname` and `service`. The `distinct` label scheme keeps unrelated incidents from
 * muting each other under both rules.
 */
function labelsOf({ incident, outage }: Message, { labels }: Destination, deliveryId = ""): AlertIdentity {
  const shared = {
    alertname: "Tidewatch",
    severity: incident?.severity ?? (outage ? "warning" : "info"),
    incident: (incident ?? outage)?.id ?? deliveryId,
    ...(incident && { instance: incident.instance.name }),
  };
  if (labels !== "distinct") return shared;
  const rule = incident?.rule ?? (outage ? "channel_failing" : "test");
  const [job] = incident?.jobs ?? [];
  const subject = job ?? outage?.channel;
  return {
    ...shared,
    alertname: `Tidewatch${pascalCase(rule)}${subject ? `: ${truncate(subject.name, MAX_SUBJECT)}` : ""}`,
    source: "tidewatch",
    rule,
    service: `tidewatch/${(subject ?? incident?.instance)?.id ?? rule}`,
  };
}

function post(
  message: Message,
  destination: Destination,
  deliveryId: string,
  now: number,
  content: object,
): HttpRequest {
  const { url, clockOffsetMs = 0 } = destination;
  const target = new URL(url);
  target.pathname = `${target.pathname.replace(/(\/api\/v2\/alerts)?\/*$/, "")}/api/v2/alerts`;
  const { incident, outage, at, identity } = message;
  const alertOf = (labels: AlertIdentity, endsAt: number): object => ({
    labels,
    ...content,
    startsAt: new Date(Math.min(incident?.openedAt ?? outage?.startedAt ?? at, endsAt) + clockOffsetMs).toISOString(),
    endsAt: new Date(endsAt + clockOffsetMs).toISOString(),
  });
  // A message that an earlier release queued has no identity. Its alert is open under the shared labels.
  const labels = identity ?? labelsOf(message, incident ? { url } : destination, deliveryId);
  const replaced = identity
    ? message.replaces
    : incident?.previousSeverity && { ...labels, severity: incident.previousSeverity };
  const endedAt = Math.min(at, now - END_MARGIN_MS);
  const alerts = [
    alertOf(labels, isEnding(message) ? endedAt : now + ((incident ?? outage) ? LIFETIME_MS : TEST_LIFETIME_MS)),
  ];
  if (replaced) alerts.push(alertOf(replaced, endedAt));
  return { url: target.href, body: JSON.stringify(alerts) };
}

export const alertmanager: Service = {
  tracksOpenAlerts: true,
  // Alertmanager keeps alerts only in memory, and loses them when it restarts.
  refreshEveryMs: 60_000,
  // Alertmanager treats different labels as a different alert, so an open alert keeps its labels when a job or an
  // instance is renamed.
  identify(message, destination, open) {
    const labels = labelsOf(message, destination);
    if (open === undefined) return labels;
    const hasChanged = open.severity !== labels.severity || open.source !== labels.source;
    return hasChanged && !isEnding(message) ? labels : open;
  },
  request(message, destination, deliveryId, now) {
    const fields = fieldsOf(message).map(([label, value]) => [label.toLowerCase().replaceAll(" ", "_"), value]);
    const annotations = {
      summary: message.title,
      description: message.detail ?? undefined,
      incident_url: message.incident?.url,
      ...Object.fromEntries(fields),
    };
    return post(message, destination, deliveryId, now, { annotations, generatorURL: message.url });
  },
  plainRequest: (text, message, destination, deliveryId, now) =>
    post(message, destination, deliveryId, now, { annotations: { summary: text } }),
  classifyResponse(response, now, destination) {
    const result = classifyStatus(response, now);
    const clockOffsetMs = Date.parse(response.headers.date ?? "") - now;
    const isClockOff = Math.abs(clockOffsetMs - (destination?.clockOffsetMs ?? 0)) > CLOCK_TOLERANCE_MS;
    return result.outcome === "sent" && isClockOff ? { ...result, correction: { clockOffsetMs } } : result;
  },
};
