import { BASIC_POWERS, POWERS, type Power } from "@/contract/control.ts";
import { fieldsOf, listOf, textOf } from "@/contract/fields.ts";

export interface DeliveryTarget {
  channel: string;
  to: string;
  accountId: string | undefined;
}

export interface PluginConfig {
  ingestUrl: string;
  /** Set only with `allowControl`. */
  controlUrl: string | undefined;
  /** What `allowControl` lets the server do. */
  powers: readonly Power[];
  /** The chat to which `reroute_delivery` sends a job's results. */
  fallbackDelivery: DeliveryTarget | undefined;
  key: string;
  redactPatterns: RegExp[];
  includePrompts: boolean;
  includeToolResults: boolean;
  includeJobPrompts: boolean;
  reportAccounts: boolean;
  maxSpoolBytes: number;
}

const DEFAULT_SPOOL_MB = 100;

/** Throws an error that names the invalid setting, but never includes the setting's value. */
export function readConfig(raw: unknown): PluginConfig {
  const settings = fieldsOf(raw);
  const url = textOf(settings.url)?.trim();
  const key = textOf(settings.key)?.trim();
  if (!url || !key) throw new Error('"url" and "key" are not set; run "tidewatch connect"');
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) throw new Error('"url" is not an http(s) URL');
  if (!/^[!-~]+$/.test(key)) throw new Error('"key" contains characters that are not valid in an ingest key');
  const { maxSpoolMb } = settings;
  const { allowControl } = settings;
  const powers = allowControl === true ? BASIC_POWERS : POWERS.filter((power) => listOf(allowControl).includes(power));
  const api = `${url.replace(/\/+$/, "").replace(/\/api\/v1\/ingest$/, "")}/api/v1`;
  return {
    ingestUrl: `${api}/ingest`,
    controlUrl: powers.length > 0 ? `${api}/control` : undefined,
    powers,
    fallbackDelivery: targetOf(settings.fallbackDelivery),
    key,
    redactPatterns: Array.isArray(settings.redactPatterns) ? settings.redactPatterns.map(compilePattern) : [],
    includePrompts: settings.includePrompts === true,
    includeToolResults: settings.includeToolResults === true,
    includeJobPrompts: settings.includeJobPrompts !== false,
    reportAccounts: settings.reportAccounts === true,
    maxSpoolBytes: (typeof maxSpoolMb === "number" && maxSpoolMb > 0 ? maxSpoolMb : DEFAULT_SPOOL_MB) * 1024 * 1024,
  };
}

/** An incomplete target counts as none, because it is no reason to stop reporting. The heartbeat shows that it is missing. */
function targetOf(setting: unknown): DeliveryTarget | undefined {
  const [channel, to, accountId] = ["channel", "to", "accountId"].map(
    (field) => textOf(fieldsOf(setting)[field])?.trim() || undefined,
  );
  return channel === undefined || to === undefined ? undefined : { channel: channel.toLowerCase(), to, accountId };
}

/** An invalid pattern stops all reporting, because skipping the pattern would send text that should be redacted. */
function compilePattern(source: unknown, index: number): RegExp {
  try {
    return new RegExp(String(source), "g");
  } catch {
    throw new Error(`"redactPatterns[${index}]" is not a valid regular expression`);
  }
}
