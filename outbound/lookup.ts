import { lookup } from "node:dns";
import type { LookupFunction } from "node:net";
import { FORBIDDEN_TARGET, isForbiddenAddress } from "./targets.ts";

/**
 * A DNS lookup that fails if the name has a forbidden address. It checks the addresses that the socket then connects
 * to, so DNS cannot change between the check and the connection.
 */
export const guardedLookup: LookupFunction = (hostname, options, callback) => {
  lookup(hostname, { ...options, all: true }, (error, addresses) => {
    const [first] = addresses ?? [];
    if (error || first === undefined) callback(error ?? new Error("The host name has no address"), "");
    else if (addresses.some(({ address }) => isForbiddenAddress(address))) callback(new Error(FORBIDDEN_TARGET), "");
    else if (options.all) callback(null, addresses);
    else callback(null, first.address, first.family);
  });
};
