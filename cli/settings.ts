import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { readConnectionSettings } from "@/db/connection/settings.ts";
import { type ProxyTrust, trustProxies } from "@/server/http/client-address.ts";
import { warn } from "@/server/log.ts";
import { type ExportEnvironment, readExportEnvironment } from "@/telemetry/destination.ts";
import { usageError } from "./errors.ts";

/* Every setting from the environment or the command line is checked here. No message repeats a secret's value. */

export interface StartSettings {
  port: number;
  host: string;
  dataDirectory: string;
  databaseUrl: string | undefined;
  publicUrl: string | undefined;
  isTrustedProxy: ProxyTrust;
  adminToken: string | undefined;
  isPublicRead: boolean;
  isDemo: boolean;
  exportEnvironment: ExportEnvironment;
  tracesItself: boolean;
}

type Environment = Readonly<Record<string, string | undefined>>;

const MIN_TOKEN_LENGTH = 16;

export function readStartSettings(
  flags: {
    port?: string;
    host?: string;
    "data-dir"?: string;
    "trusted-proxies"?: string;
    "atif-dir"?: string;
    "self-tracing"?: boolean;
    demo?: boolean;
  },
  env: Environment,
): StartSettings {
  const { port = "4280", host = "127.0.0.1" } = flags;
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65_535)
    throw usageError(`--port must be a number from 0 to 65535, not "${port}".`);
  if (!/^[\w.:-]+$/.test(host)) throw usageError(`--host must be a host name or an IP address, not "${host}".`);
  const settings = {
    port: Number(port),
    host,
    dataDirectory: readDataDirectory(flags["data-dir"], env),
    databaseUrl: readDatabaseUrl(env),
    publicUrl: readPublicUrl(env),
    isTrustedProxy: readTrustedProxies(flags["trusted-proxies"], env),
    adminToken: readAdminToken(env),
    isPublicRead: readBoolean(env, "TIDEWATCH_PUBLIC_READ"),
    isDemo: false,
    exportEnvironment: {
      ...readExportEnvironment(env, warn),
      atifDirectory: readAtifDirectory(flags["atif-dir"], env),
    },
    tracesItself: flags["self-tracing"] ?? readBoolean(env, "TIDEWATCH_SELF_TRACING"),
  };
  // The demo empties its database at each start, so it must never be given a real one.
  const demo = {
    dataDirectory: join(settings.dataDirectory, "demo"),
    databaseUrl: undefined,
    isPublicRead: true,
    isDemo: true,
  };
  return flags.demo ? { ...settings, ...demo } : settings;
}

/** Expands a leading `~`, which a shell does not do inside quotes. */
export function resolvePath(path: string): string {
  return resolve(path.replace(/^~(?=\/|$)/, homedir()));
}

export function readDataDirectory(flag: string | undefined, env: Environment): string {
  if (flag === "") throw usageError("--data-dir must not be empty.");
  if (flag !== undefined) return resolvePath(flag);
  if (process.getuid?.() === 0) return "/var/lib/tidewatch";
  return join(env.XDG_DATA_HOME || join(homedir(), ".local", "share"), "tidewatch");
}

export function readDatabaseUrl(env: Environment): string | undefined {
  const url = readVariable(env, "DATABASE_URL");
  try {
    if (url !== undefined) readConnectionSettings(url, env);
    return url;
  } catch (error) {
    throw usageError(`DATABASE_URL ${(error as Error).message}.`);
  }
}

export function readHttpUrl(name: string, text: string): string {
  const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (url === undefined || url.username || url.search || url.hash || url.pathname.replaceAll("/", "")) {
    throw usageError(`${name} must be a URL such as https://tidewatch.example.com, with no path.`);
  }
  return url.origin;
}

function readAtifDirectory(flag: string | undefined, env: Environment): string | undefined {
  if (flag === "") throw usageError("--atif-dir must not be empty.");
  const path = flag ?? readVariable(env, "TIDEWATCH_ATIF_DIR");
  return path && resolvePath(path);
}

function readPublicUrl(env: Environment): string | undefined {
  const url = readVariable(env, "TIDEWATCH_PUBLIC_URL");
  return url && readHttpUrl("TIDEWATCH_PUBLIC_URL", url);
}

function readTrustedProxies(flag: string | undefined, env: Environment): ProxyTrust {
  const name = flag === undefined ? "TIDEWATCH_TRUSTED_PROXIES" : "--trusted-proxies";
  const list = flag ?? readVariable(env, name) ?? "";
  try {
    return trustProxies(list.split(/[\s,]+/).filter(Boolean));
  } catch {
    throw usageError(
      `${name} must list IP addresses, ranges such as 10.0.0.0/8, or loopback, separated by commas, not "${list}".`,
    );
  }
}

function readAdminToken(env: Environment): string | undefined {
  const token = readVariable(env, "TIDEWATCH_ADMIN_TOKEN");
  if (token === undefined || (token.length >= MIN_TOKEN_LENGTH && /^[!-~]+$/.test(token))) return token;
  throw usageError(`TIDEWATCH_ADMIN_TOKEN must be at least ${MIN_TOKEN_LENGTH} ASCII characters, with no spaces.`);
}

function readBoolean(env: Environment, name: string): boolean {
  const value = readVariable(env, name)?.toLowerCase() ?? "0";
  if (["1", "true", "0", "false"].includes(value)) return value === "1" || value === "true";
  throw usageError(`${name} must be 1 or 0, not "${value}".`);
}

export function readVariable(env: Environment, name: string): string | undefined {
  return env[name]?.trim() || undefined;
}
