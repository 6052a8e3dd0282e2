import { lookup } from "node:dns";
import { request as httpRequest, type IncomingHttpHeaders } from "node:http";
import { request as httpsRequest } from "node:https";
import type { LookupFunction } from "node:net";
import { FORBIDDEN_TARGET, isForbiddenAddress, problemWithTarget } from "./targets.ts";

export interface Outgoing {
  url: string;
  /** A GET without one. */
  body?: string;
  headers?: Record<string, string>;
}

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  text: string;
}

export const REQUEST_TIMEOUT_MS = 15_000;
const MAX_ANSWER_CHARACTERS = 16_000;

/** Checks the very addresses that are then connected to, so that a name cannot change in between. */
const guardedLookup: LookupFunction = (hostname, options, callback) => {
  lookup(hostname, { ...options, all: true }, (error, addresses) => {
    const [first] = addresses ?? [];
    if (error || first === undefined) callback(error, "");
    else if (addresses.some(({ address }) => isForbiddenAddress(address))) callback(new Error(FORBIDDEN_TARGET), "");
    else if (options.all) callback(null, addresses);
    else callback(null, first.address, first.family);
  });
};

/** One request. It follows no redirect, and no error that it throws holds the URL. */
export function send({ url, body, headers }: Outgoing, stop?: AbortSignal): Promise<Answer> {
  return new Promise((resolve, reject) => {
    const problem = problemWithTarget(url);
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
        lookup: guardedLookup,
        agent: false,
        signal: stop,
      },
      (response) => {
        let text = "";
        const finish = (): void => resolve({ status: response.statusCode ?? 0, headers: response.headers, text });
        response.setEncoding("utf8").on("close", finish).on("error", finish);
        response.on("data", (chunk: string) => {
          text += chunk;
          if (text.length > MAX_ANSWER_CHARACTERS) response.destroy();
        });
      },
    );
    const timer = setTimeout(
      () => outgoing.destroy(new Error(`no answer in ${REQUEST_TIMEOUT_MS / 1000} s`)),
      REQUEST_TIMEOUT_MS,
    );
    outgoing.on("error", fail).on("close", () => clearTimeout(timer));
    outgoing.end(body);
  });
}
