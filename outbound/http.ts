import { request as httpRequest, type IncomingHttpHeaders } from "node:http";
import { request as httpsRequest } from "node:https";
import { guardedLookup } from "./lookup.ts";
import { targetUrlError } from "./targets.ts";

export interface HttpRequest {
  url: string;
  /** The request is a POST if it has a body, and a GET otherwise. */
  body?: string | Uint8Array;
  headers?: Record<string, string>;
  /** Zero means no limit. */
  timeoutMs?: number;
  /** A longer response is cut off soon after this size. */
  maxResponseBytes?: number;
  /**
   * The certificate authority to trust in place of the usual ones, and a client certificate with its key, all as PEM.
   */
  tls?: { ca?: Buffer; cert?: Buffer; key?: Buffer };
}

export interface HttpResponse {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
}

export const REQUEST_TIMEOUT_MS = 15_000;
const MAX_RESPONSE_BYTES = 16_000;

/** Sends one request without following redirects. Errors never include the URL, which may contain a secret. */
export function send(
  { url, body, headers, tls, timeoutMs = REQUEST_TIMEOUT_MS, maxResponseBytes = MAX_RESPONSE_BYTES }: HttpRequest,
  stop?: AbortSignal,
): Promise<HttpResponse> {
  return new Promise((resolve, reject) => {
    const problem = targetUrlError(url);
    if (problem) throw new Error(problem);
    const fail = (error: NodeJS.ErrnoException): void => reject(new Error(error.code ?? error.message));
    const outgoing = (/^https/i.test(url) ? httpsRequest : httpRequest)(
      url,
      {
        method: body === undefined ? "GET" : "POST",
        headers: {
          "user-agent": "Tidewatch",
          ...(body === undefined ? {} : { "content-type": "application/json" }),
          ...headers,
        },
        ...tls,
        lookup: guardedLookup,
        agent: false,
        signal: stop,
      },
      (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        const finish = (): void => {
          const bytes = Buffer.concat(chunks);
          resolve({ status: response.statusCode ?? 0, headers: response.headers, bytes, text: bytes.toString() });
        };
        response.on("close", finish).on("error", finish);
        response.on("data", (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          if (size > maxResponseBytes) response.destroy();
        });
      },
    );
    const giveUp = (): void => void outgoing.destroy(new Error(`no answer in ${timeoutMs / 1000} s`));
    const timer = timeoutMs > 0 ? setTimeout(giveUp, timeoutMs) : undefined;
    outgoing.on("error", fail).on("close", () => clearTimeout(timer));
    outgoing.end(body);
  });
}
