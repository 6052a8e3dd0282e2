import { createHmac, randomBytes } from "node:crypto";
import { classifyStatus, type Service } from "./service.ts";

/* https://www.standardwebhooks.com */
const SECRET_PREFIX = "whsec_";

export function newSigningSecret(): string {
  return SECRET_PREFIX + randomBytes(32).toString("base64");
}

const iso = (time: number | null): string | null => (time === null ? null : new Date(time).toISOString());

export const webhook: Service = {
  tracksOpenAlerts: true,
  supportsAcknowledgements: true,
  request({ kind, title, detail, url: link, at, incident, outage, run }, { url, signingSecret = "" }, deliveryId, now) {
    const incidentJson = incident && {
      ...incident,
      openedAt: iso(incident.openedAt),
      lastSuccessAt: iso(incident.lastSuccessAt),
    };
    const body = JSON.stringify({
      type: incident ? `incident.${kind}` : kind.replace("_", "."),
      timestamp: iso(at),
      data: { title, detail, url: link, incident: incidentJson, channel: outage?.channel, run },
    });
    const [id, timestamp] = [`msg_${deliveryId}`, String(Math.floor(now / 1000))];
    const key = Buffer.from(signingSecret.slice(SECRET_PREFIX.length), "base64");
    const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
    return {
      url,
      body,
      headers: { "webhook-id": id, "webhook-timestamp": timestamp, "webhook-signature": `v1,${signature}` },
    };
  },
  // A receiver can return any error during a deployment, and there is no plainer form of the body to try.
  classifyResponse(response, now) {
    const result = classifyStatus(response, now);
    return result.outcome === "rejected" ? { outcome: "retry" } : result;
  },
};
