import { createHmac, randomBytes } from "node:crypto";
import { judgeStatus, type Service } from "./service.ts";

/* https://www.standardwebhooks.com */
const SECRET_PREFIX = "whsec_";

export function newSigningSecret(): string {
  return SECRET_PREFIX + randomBytes(32).toString("base64");
}

const iso = (time: number | null): string | null => (time === null ? null : new Date(time).toISOString());

export const webhook: Service = {
  keepsState: true,
  takesAcknowledgements: true,
  request({ kind, title, detail, url: link, at, incident }, { url, signingSecret = "" }, deliveryId, now) {
    const about = incident && {
      ...incident,
      openedAt: iso(incident.openedAt),
      lastSuccessAt: iso(incident.lastSuccessAt),
    };
    const body = JSON.stringify({
      type: incident ? `incident.${kind}` : kind,
      timestamp: iso(at),
      data: { title, detail, url: link, incident: about },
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
  // By that standard only a 410 is final: a receiver that is being deployed answers all sorts of things.
  judge(answer, now) {
    const verdict = judgeStatus(answer, now);
    return verdict.outcome === "sent" ? verdict : { ...verdict, outcome: answer.status === 410 ? "broken" : "retry" };
  },
};
