import type { ChannelRow, Destination } from "@/db/schema/alerts.ts";
import { SERVICES } from "./channels/index.ts";
import type { Verdict } from "./channels/service.ts";
import { send } from "./http.ts";
import { cut, type Message } from "./message.ts";

export type Attempt = Verdict & { error: string | null };

/** Sends once, and never throws. */
export async function attempt(
  { type, destination }: Pick<ChannelRow, "type" | "destination">,
  message: Message,
  deliveryId: string,
  stop?: AbortSignal,
): Promise<Attempt> {
  const service = SERVICES[type];
  try {
    const answer = await send(service.request(message, destination, deliveryId, Date.now()), stop);
    const verdict = service.judge(answer, Date.now());
    const said =
      answer.status >= 300 && answer.status < 400
        ? "Redirects are not followed."
        : withoutSecrets(answer.text, destination);
    return { ...verdict, error: verdict.outcome === "sent" ? null : `HTTP ${answer.status}${said && `: ${said}`}` };
  } catch (error) {
    return { outcome: "retry", error: `No connection: ${withoutSecrets((error as Error).message, destination)}` };
  }
}

/** An error page often repeats the path that it was asked for. */
function withoutSecrets(text: string, { url, routingKey = "", signingSecret = "" }: Destination): string {
  const { pathname, search, password } = new URL(url);
  const pieces = [...`${pathname}${search}`.split(/[/?&=:]/), password, routingKey, signingSecret].filter(
    (piece) => piece.length >= 6,
  );
  const clean = pieces.reduce((rest, piece) => rest.replaceAll(piece, "…"), text);
  return cut(clean.replace(/[\s\p{Cc}]+/gu, " ").trim(), 200).toWellFormed();
}
