import { bearerOf, identify, type Principal, refuseCrossSite, requireRole } from "@/auth/access.ts";
import { instanceForKey } from "@/auth/instances.ts";
import type { Database } from "@/db/client.ts";
import { Refusal } from "@/db/refusal.ts";
import type { Role } from "@/db/vocabulary.ts";
import { errorResponse } from "./responses.ts";
import { accessPolicy, database, serverSettings } from "./services.ts";

/* Every route is made by one of these three, so none can exist without saying who may call it. */

interface Call {
  request: Request;
  db: Database;
  now: number;
  /** The `[id]` in the route's path. */
  id: string;
}

export type Route = (request: Request, context: { params: Promise<Record<string, unknown>> }) => Promise<Response>;

export function openRoute(handle: (call: Call) => Promise<Response>): Route {
  return async (request, context) => {
    try {
      if (request.method !== "GET" && request.method !== "HEAD" && bearerOf(request.headers) === undefined) {
        refuseCrossSite(request.headers, serverSettings().publicUrl);
      }
      const id = String((await context.params)?.id ?? "").replaceAll("\0", "");
      return await handle({ request, db: database(), now: Date.now(), id });
    } catch (error) {
      return errorResponse(error);
    }
  };
}

export function routeFor(role: Role, handle: (call: Call & { principal: Principal }) => Promise<Response>): Route {
  return openRoute(async (call) => {
    const principal = requireRole(await identify(await accessPolicy(), call.request.headers, call.now), role);
    return handle({ ...call, principal });
  });
}

export function ingestKeyRoute(
  handle: (call: Call & { instance: { id: string; salt: string } }) => Promise<Response>,
): Route {
  return openRoute(async (call) => {
    const key = bearerOf(call.request.headers);
    const instance = key === undefined ? undefined : await instanceForKey(call.db, key);
    if (instance === undefined) throw new Refusal("unauthorized", "Send a valid ingest key as Authorization: Bearer.");
    return handle({ ...call, instance });
  });
}
