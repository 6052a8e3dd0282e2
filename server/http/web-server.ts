import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer, type RequestListener } from "node:http";
import { createRequire } from "node:module";
import { type AddressInfo, isIPv6 } from "node:net";
import { join } from "node:path";
import { traceRequests } from "@/telemetry/self-tracing/requests.ts";
import { warn } from "../log.ts";
import type { ServerSettings } from "../services.ts";
import { clientAddressOf, type ProxyTrust, untrustedProxyOf } from "./client-address.ts";

export interface WebServer {
  /** The URL at which this host can reach the server. */
  url: string;
  /** Starts serving the dashboard. Until then, every request gets a 503. */
  serve(dashboardDirectory: string, settings: ServerSettings): Promise<void>;
  close(): void;
}

const LOOPBACK_FOR_WILDCARD: Readonly<Record<string, string>> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

const respondStarting: RequestListener = (_request, response) => {
  // A browser ignores Retry-After, and follows Refresh.
  response.writeHead(503, { "content-type": "application/json", "retry-after": "2", refresh: "2" });
  response.end(JSON.stringify({ error: { code: "unavailable", message: "Tidewatch is starting." } }));
};

/** Binds the port before any slow startup work, so that a port in use is reported immediately. */
export async function listen(address: { host: string; port: number }, isTrustedProxy: ProxyTrust): Promise<WebServer> {
  let handle = respondStarting;
  let hasWarnedOfProxy = false;
  const server = createServer((request, response) => {
    const proxy = hasWarnedOfProxy ? undefined : untrustedProxyOf(request, isTrustedProxy);
    if (proxy !== undefined) {
      hasWarnedOfProxy = true;
      warn(
        `Requests from ${proxy} carry X-Forwarded-For, which is ignored, so everyone behind that address shares one limit on wrong passwords. If it is your proxy, add it to TIDEWATCH_TRUSTED_PROXIES.`,
      );
    }
    // The header is overwritten on every request, so that a client cannot choose the IP address that its sign-in
    // attempts are counted under.
    request.headers["x-tidewatch-client"] = clientAddressOf(request, isTrustedProxy) ?? "unknown";
    handle(request, response);
  });
  // This is longer than the heartbeat interval and a typical proxy's idle timeout.
  server.keepAliveTimeout = 65_000;
  await once(server.listen(address.port, address.host), "listening");
  const { port } = server.address() as AddressInfo;
  const host = LOOPBACK_FOR_WILDCARD[address.host] ?? address.host;

  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${port}`,
    async serve(dashboardDirectory, settings) {
      // Next.js runs its own bundle of the code, so server/services.ts reads the validated settings from the
      // environment.
      Object.assign(process.env, {
        NODE_ENV: "production",
        NEXT_TELEMETRY_DISABLED: "1",
        TIDEWATCH_SERVER_SETTINGS: JSON.stringify(settings),
      });
      handle = await traceRequests(await loadDashboard(dashboardDirectory, host, port), dashboardDirectory);
    },
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

async function loadDashboard(dir: string, hostname: string, port: number): Promise<RequestListener> {
  // The config is loaded as in Next's standalone server, because an installed package has neither next.config.mjs nor
  // the code that loads it.
  const { config } = JSON.parse(await readFile(join(dir, ".next", "required-server-files.json"), "utf8"));
  process.env.__NEXT_PRIVATE_STANDALONE_CONFIG = JSON.stringify(config);
  const next: typeof import("next").default = createRequire(join(dir, "package.json"))("next");
  const app = next({ dir, hostname, port, quiet: true });
  await app.prepare();
  return app.getRequestHandler();
}
