import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import proxyAddress from "proxy-addr";

/** Says whether a connection, or a hop in `X-Forwarded-For`, comes from a trusted proxy. */
export type ProxyTrust = (address: string) => boolean;

const PRIVATE_RANGES = ["loopback", "linklocal", "uniquelocal"];
const isPrivate = trustProxies(PRIVATE_RANGES);

/** Each entry is an address, a CIDR range, `loopback`, `linklocal` or `uniquelocal`. Throws on anything else. */
export function trustProxies(entries: readonly string[]): ProxyTrust {
  // The library would read shorthand such as "1" as an address. It is rejected, because in other software that value
  // means a number of proxy hops.
  const invalid = entries.find((entry) => !PRIVATE_RANGES.includes(entry) && !isIP(entry.replace(/\/.*/, "")));
  if (invalid !== undefined) throw new TypeError(`invalid IP address: ${invalid}`);
  const isTrusted = proxyAddress.compile([...entries]);
  return (address) => isTrusted(withoutPort(address), 0);
}

/**
 * Returns the nearest address that is not a trusted proxy. `X-Forwarded-For` is read from the right, because a client
 * can put anything on its left.
 */
export function clientAddressOf(request: IncomingMessage, isTrusted: ProxyTrust): string | undefined {
  if (request.socket.remoteAddress === undefined) return undefined;
  return proxyAddress
    .all(request, isTrusted)
    .map(withoutPort)
    .findLast((address) => isIP(address));
}

/**
 * Returns the address of a proxy that forwarded this request but is not trusted. Public addresses are left out, so that
 * a stranger cannot get an operator to trust one.
 */
export function untrustedProxyOf({ headers, socket }: IncomingMessage, isTrusted: ProxyTrust): string | undefined {
  const peer = socket.remoteAddress;
  if (headers["x-forwarded-for"] === undefined || peer === undefined) return undefined;
  return isPrivate(peer) && !isTrusted(peer) ? peer.replace(/^::ffff:(?=\d+\.)/, "") : undefined;
}

/** Some load balancers write a hop as `192.0.2.1:5000` or `[2001:db8::1]:5000`. */
function withoutPort(hop: string): string {
  return hop.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
}
