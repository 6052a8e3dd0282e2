import { existsSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { join } from "node:path";
import type { SecureVersion } from "node:tls";
import { type Environment, type Parameters, readParameters } from "./parameters.ts";

const SSL_MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const TLS_VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;

export interface Server {
  /** A host name, an IP address or the directory of a Unix socket. */
  host: string;
  port: number;
  /** The address to connect to in place of the host's. */
  address?: string;
}

export interface TlsSettings {
  mode: (typeof SSL_MODES)[number];
  /** The paths of PEM files. Without `sslrootcert`, a certificate is verified against the system's authorities. */
  files: Record<"sslrootcert" | "sslcert" | "sslkey" | "sslcrl", string | undefined>;
  passphrase?: string;
  minVersion?: SecureVersion;
  maxVersion?: SecureVersion;
  sendsServerName: boolean;
  /** True if the TLS handshake starts at once, without first asking the server for it (`sslnegotiation=direct`). */
  isDirect: boolean;
}

export interface ConnectionSettings {
  servers: Server[];
  user: string;
  password?: string;
  passfile?: string;
  database: string;
  tls: TlsSettings;
  /** Zero means no limit. */
  connectSeconds: number;
  /** The driver's own options and the server's settings, which the driver tells apart. */
  driverParameters: Record<string, string>;
}

const DEFAULT_PORT = 5432;
const DEFAULT_CONNECT_SECONDS = 5;
const SOCKET_DIRECTORIES = ["/var/run/postgresql", "/tmp"];
/** These are the spellings of other Node.js drivers. */
const SSL_MODE_ALIASES: Parameters = { "no-verify": "require", true: "verify-full", false: "disable" };

/** The server would refuse these parameters as unknown settings, or Tidewatch depends on its own value for them. */
const NOT_PASSED_ON = new RegExp(
  `^(${[
    "host|hostaddr|port|user|password|passfile|dbname|service|connect_timeout|fallback_application_name",
    "ssl|ssl[a-z]+|ssl_m(in|ax)_protocol_version|requiressl|keepalives.*|tcp_user_timeout|gss.*|krbsrvname",
    "load_balance_hosts|requirepeer|m(in|ax)_protocol_version|client_encoding|timezone|datestyle",
    "pgbouncer|schema|connection_limit|pool_.*|socket_timeout|statement_cache_size|supa|workaround|uselibpqcompat",
  ].join("|")})$`,
  "i",
);

/** Throws an error whose message continues a sentence that begins with the name of the setting. */
export function readConnectionSettings(text: string, env: Environment = process.env): ConnectionSettings {
  const parameters = readParameters(text, env);
  const user = parameters.user || env.PGUSERNAME || userInfo().username;
  const connectSeconds = Number(parameters.connect_timeout || DEFAULT_CONNECT_SECONDS);
  if (Number.isNaN(connectSeconds)) throw new Error("must give connect_timeout in seconds");
  if (parameters.gssencmode === "require") throw new Error("requires GSSAPI encryption, which is not supported");
  return {
    servers: serversOf(parameters),
    user,
    password: parameters.password,
    passfile: parameters.passfile,
    database: parameters.dbname || user,
    tls: tlsSettingsOf(parameters, env),
    connectSeconds: Math.max(connectSeconds, 0),
    driverParameters: driverParametersOf(parameters),
  };
}

export const isSocketDirectory = (host: string): boolean => host.startsWith("/");

/** Names the servers and the database, without the credentials. */
export function describeConnection(text: string): string {
  const { servers, database } = readConnectionSettings(text);
  const names = servers.map(({ host, port }) => `${host.includes(":") ? `[${host}]` : host}:${port}`);
  return `${names.join()}/${database}`;
}

function serversOf({ host, hostaddr, port }: Parameters): Server[] {
  const [hosts, addresses] = [(host || hostaddr || "").split(","), hostaddr ? hostaddr.split(",") : []];
  const ports = (port ?? "").split(",").map((text) => Number(text || DEFAULT_PORT));
  if (!ports.every((each) => Number.isInteger(each) && each > 0 && each <= 65_535))
    throw new Error("must have ports from 1 to 65535");
  if (![1, hosts.length].includes(ports.length) || ![0, hosts.length].includes(addresses.length))
    throw new Error("must have as many ports and addresses as hosts");
  return hosts.flatMap((name, index): Server[] => {
    const [port = DEFAULT_PORT, address] = [ports[index] ?? ports[0], addresses[index] || undefined];
    if (name !== "" || address) return [{ host: name || (address ?? ""), port, address }];
    const directories = SOCKET_DIRECTORIES.filter((directory) => existsSync(join(directory, `.s.PGSQL.${port}`)));
    return [...directories, "localhost"].map((local) => ({ host: local, port }));
  });
}

function tlsSettingsOf(parameters: Parameters, env: Environment): TlsSettings {
  const { sslmode, sslrootcert, sslcert, sslkey, sslcrl, sslnegotiation } = parameters;
  const choice = <Value extends string>(name: string, values: readonly Value[], given = parameters[name]) => {
    const value = values.find((each) => each === given);
    if (given && value === undefined) throw new Error(`must have one of these as its ${name}: ${values.join(", ")}`);
    return value;
  };
  const defaultFile = (name: string): string | undefined =>
    [join(env.HOME || homedir(), ".postgresql", name)].find((path) => existsSync(path));
  const usesSystemRoots = sslrootcert === "system";
  const isDirect = choice("sslnegotiation", ["postgres", "direct"], sslnegotiation) === "direct";
  const written = sslmode || env.PGSSL;
  // Whoever names a certificate expects TLS, so there is no silent fallback to plain text unless sslmode allows it.
  const implied = sslrootcert || sslcert || isDirect ? "require" : "prefer";
  const mode = choice("sslmode", SSL_MODES, SSL_MODE_ALIASES[written ?? ""] ?? written) ?? implied;
  return {
    mode: usesSystemRoots && mode !== "disable" ? "verify-full" : mode,
    files: {
      sslrootcert: usesSystemRoots ? undefined : sslrootcert || defaultFile("root.crt"),
      sslcert: sslcert || defaultFile("postgresql.crt"),
      sslkey: sslkey || defaultFile("postgresql.key"),
      sslcrl: sslcrl || defaultFile("root.crl"),
    },
    passphrase: parameters.sslpassword,
    minVersion: choice("ssl_min_protocol_version", TLS_VERSIONS),
    maxVersion: choice("ssl_max_protocol_version", TLS_VERSIONS),
    sendsServerName: parameters.sslsni !== "0",
    isDirect,
  };
}

function driverParametersOf(parameters: Parameters): Record<string, string> {
  const { target_session_attrs, keepalives, keepalives_idle, pgbouncer } = parameters;
  const all: Parameters = {
    keep_alive: keepalives === "0" ? "0" : keepalives_idle,
    prepare: pgbouncer === "true" ? "false" : undefined,
    ...parameters,
    application_name: parameters.application_name || parameters.fallback_application_name,
    target_session_attrs: target_session_attrs === "any" ? undefined : target_session_attrs,
  };
  return Object.fromEntries(
    Object.entries(all).flatMap(([name, value]) => (value && !NOT_PASSED_ON.test(name) ? [[name, value]] : [])),
  );
}
