import { readFile } from "node:fs/promises";
import type { RequestListener } from "node:http";
import { join } from "node:path";
import { recordTrace } from "@/db/traced.ts";
import { traceSink } from "./sink.ts";

/*
 * A request is described only by its method, its status and the route that it matched, such as `/runs/[id]`. Its URL is
 * never recorded, because it can hold a ping key, a setup token or a search.
 */

/** The part of Next's `routes-manifest.json` that lists the app's routes, in the order in which Next tries them. */
type RoutesManifest = Record<"staticRoutes" | "dynamicRoutes", { page: string; regex: string }[]>;

/** Wraps the dashboard's handler so that each request is a trace. Returns `handle` itself while self-tracing is off. */
export async function traceRequests(handle: RequestListener, dashboardDirectory: string): Promise<RequestListener> {
  const sink = traceSink();
  if (sink === undefined) return handle;
  const { staticRoutes, dynamicRoutes }: RoutesManifest = JSON.parse(
    await readFile(join(dashboardDirectory, ".next", "routes-manifest.json"), "utf8"),
  );
  const routes = [...staticRoutes, ...dynamicRoutes].map(({ page, regex }) => ({ page, pattern: new RegExp(regex) }));

  return (request, response) => {
    const { method = "GET", url = "" } = request;
    const [path = ""] = url.split("?", 1);
    if (path.startsWith("/_next/static/")) return handle(request, response);
    const route = routes.find(({ pattern }) => pattern.test(path))?.page;
    const respond = (): Promise<void> =>
      new Promise((resolve) => {
        response.once("close", resolve);
        handle(request, response);
      });
    void recordTrace(route ? `${method} ${route}` : method, respond, (root) => {
      // A client that hung up before the response began got no status.
      const status = response.headersSent ? response.statusCode : undefined;
      sink({
        kind: "SERVER",
        root: status !== undefined && status >= 500 ? { ...root, errorType: String(status) } : root,
        attributes: { "http.request.method": method, "http.route": route, "http.response.status_code": status },
      });
    });
  };
}
