import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/*
 * Reads a connection string as libpq does: https://www.postgresql.org/docs/current/libpq-connect.html. No error repeats
 * a value, because a mistyped password can end up in any of them.
 */

export type Parameters = Record<string, string | undefined>;
export type Environment = Readonly<Record<string, string | undefined>>;

const FORMAT = "must look like postgres://user:password@host:5432/database, with special characters percent-encoded";
const HOST = /^(?:\[([^\]]+)\]|([^:[\]]*))(?::(\d*))?$/;
const KEYWORD_AND_VALUE = /\s*(\w+)\s*=\s*(?:'((?:[^'\\]|\\.)*)'|((?!')(?:[^\s\\]|\\.)*))\s*/gy;

const VARIABLES = {
  host: "PGHOST",
  port: "PGPORT",
  dbname: "PGDATABASE",
  user: "PGUSER",
  password: "PGPASSWORD",
  options: "PGOPTIONS",
  application_name: "PGAPPNAME",
  connect_timeout: "PGCONNECT_TIMEOUT",
  sslmode: "PGSSLMODE",
  sslnegotiation: "PGSSLNEGOTIATION",
  sslrootcert: "PGSSLROOTCERT",
  sslcert: "PGSSLCERT",
  sslkey: "PGSSLKEY",
  sslcrl: "PGSSLCRL",
  sslsni: "PGSSLSNI",
  ssl_min_protocol_version: "PGSSLMINPROTOCOLVERSION",
  ssl_max_protocol_version: "PGSSLMAXPROTOCOLVERSION",
};

/**
 * The string's own parameters take precedence over those of its service (a named section of pg_service.conf), and those
 * over the PG* variables.
 */
export function readParameters(text: string, env: Environment): Parameters {
  const own = /^postgres(ql)?:\/\//.test(text) ? parseUrl(text) : parseKeywords(text);
  // Unlike in psql, `ssl=true` verifies the certificate, so that an upgrade does not weaken an existing setting.
  if (own.ssl !== undefined) own.sslmode ??= own.ssl;
  if (own.requiressl === "1") own.sslmode ??= "require";
  // The variables that name another server must not redirect a string that names its own, such as the embedded one.
  const namesServer = Boolean(own.host || own.hostaddr);
  const service = own.service ?? (namesServer ? undefined : env.PGSERVICE);
  const variables = Object.entries(VARIABLES).map(([name, variable]) => [name, env[variable] || undefined]);
  return {
    ...Object.fromEntries(variables),
    hostaddr: namesServer ? undefined : env.PGHOSTADDR,
    ...(service && readService(service, env)),
    ...own,
  };
}

function parseUrl(url: string): Parameters {
  const [, credentials, hostList = "", database = "", query = ""] =
    /^\w+:\/\/(?:([^/?]*|[^/@=]*)@)?([^/?]*)(?:\/([^?]*))?(?:\?(.*))?$/s.exec(url) ?? [];
  const hosts = hostList.split(",").map((host) => HOST.exec(host));
  // An unencoded slash in the password makes the rest of the password look like the database's name.
  if (hosts.includes(null) || (credentials === undefined && database.includes("@"))) throw new Error(FORMAT);
  const [user = "", ...password] = credentials?.split(":") ?? [];
  const parts = {
    user,
    password: password.join(":"),
    host: hosts.map((match) => match?.[1] ?? match?.[2]).join(),
    port: hosts.some((match) => match?.[3]) ? hosts.map((match) => match?.[3]).join() : "",
    dbname: database,
  };
  const given = Object.entries(parts).filter(([, value]) => value !== "");
  for (const pair of query.split("&").filter(Boolean)) {
    const [name = "", ...rest] = pair.split("=");
    // libpq keeps a plus sign as it is, but many tools write the spaces between options as plus signs.
    given.push([decode(name), name === "options" ? rest.join("=").replaceAll("+", " ") : rest.join("=")]);
  }
  return Object.fromEntries(given.map(([name, value]) => [name, decode(value)]));
}

function parseKeywords(text: string): Parameters {
  const matches = [...text.matchAll(KEYWORD_AND_VALUE)];
  if (matches.map(([whole]) => whole).join("") !== text) throw new Error(FORMAT);
  return Object.fromEntries(matches.map(([, name, quoted, bare]) => [name, (quoted ?? bare)?.replace(/\\(.)/g, "$1")]));
}

function readService(service: string, env: Environment): Parameters {
  const files = [
    env.PGSERVICEFILE || join(env.HOME || homedir(), ".pg_service.conf"),
    join(env.PGSYSCONFDIR || "/etc/postgresql-common", "pg_service.conf"),
  ];
  const section = files
    .filter((file) => existsSync(file))
    .flatMap((file) => readFileSync(file, "utf8").split(/^\s*\[/m))
    .find((text) => text.startsWith(`${service}]`));
  if (section === undefined) throw new Error("names a service that no service file defines");
  return Object.fromEntries([...section.matchAll(/^\s*(\w+)=(.*)$/gm)].map(([, name, value]) => [name, value?.trim()]));
}

/** A percent sign that begins no escape stands for itself. */
function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
