import type { Cause, Resolution, Rule, Severity } from "@/db/enums.ts";
import type { AlertIdentity, MessageKind } from "@/db/schema/alerts.ts";

/** The content of a notification at the time it was queued. Each channel type formats it differently. */
export interface Message {
  kind: MessageKind;
  title: string;
  detail: string | null;
  /** The main link. It points to the run if there is one, otherwise to the incident or the dashboard. */
  url: string;
  at: number;
  /** The values by which the service recognises this alert, such as Alertmanager's labels or PagerDuty's key. */
  identity?: AlertIdentity;
  /** The identity under which the service has this alert open so far, if it differs. That alert must be ended. */
  replaces?: AlertIdentity;
  /** Set on a copy of an e-mail for the recipients that the mail server deferred. It is sent only to them. */
  recipients?: string[];
  /** Set on messages about a time during which another channel does not deliver. */
  outage?: { id: string; startedAt: number; channel: { id: string; name: string } };
  /**
   * Set on a forwarded result: a job's result that its gateway could not deliver. Its text is the message's `detail`.
   */
  run?: {
    id: string;
    instance: { id: string; name: string };
    job: { id: string; name: string };
    deliveryError: string | null;
    /** Whether the text had already lost a part, or had values hidden, when it reached Tidewatch. */
    truncated: boolean;
    redacted: boolean;
  };
  incident?: {
    id: string;
    url: string;
    rule: Rule;
    severity: Severity;
    /** The severity that was last sent to this channel, if it differs from the current severity. */
    previousSeverity?: Severity;
    openedAt: number;
    /** Set on an escalation: since when the incident has waited for an acknowledgement. */
    unacknowledgedSince?: number;
    resolution: Resolution | null;
    flapping: boolean;
    instance: { id: string; name: string };
    jobs: { id: string; name: string }[];
    runId: string | null;
    cause: Cause | null;
    failingStep: string | null;
    lastSuccessAt: number | null;
    nextStep: string;
    /** The likeliest explanation of the failure, with the change that may have caused it. Absent if there is none. */
    why?: string;
    /** What each repair did or would do, and what came of it. Absent if there is none. */
    repairs?: string[];
  };
}

export function truncate(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\uD800-\uDBFF]$/, "")}…`;
}

export function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, " ").trim();
}

/** Escapes and truncates the text, so that the result fits in `length` and no escape sequence is split. */
export function escapeWithin(text: string, length: number, escapeText: (text: string) => string): string {
  for (let kept = length; ; kept = Math.floor(kept * 0.9)) {
    const escaped = escapeText(truncate(text, kept));
    if (escaped.length <= length) return escaped;
  }
}

/** A zero-width space after "@" stops chat services from treating the text as a mention. */
export function withoutMentions(text: string): string {
  return text.replace(/@(?=[\w!&])/g, "@\u200b");
}

export function headlineOf({ kind, title, incident }: Message): string {
  if (incident === undefined) return title;
  if (kind === "resolved") return `${incident.resolution === "recovered" ? "Recovered" : "Closed"}: ${title}`;
  return `${kind === "reminder" ? "Still critical" : incident.severity === "critical" ? "Critical" : "Warning"}: ${title}`;
}

export function formatDuration(ms: number): string {
  const minutes = Math.max(Math.round(ms / 60_000), 1);
  return minutes < 120
    ? `${minutes} min`
    : minutes < 2880
      ? `${Math.round(minutes / 60)} h`
      : `${Math.round(minutes / 1440)} days`;
}

/** The labelled fields that follow the headline in a chat message. */
export function fieldsOf({ kind, at, incident, run }: Message): [label: string, value: string][] {
  if (run !== undefined) return forwardedFieldsOf(run);
  if (incident === undefined) return [];
  const { instance, jobs, cause, failingStep, lastSuccessAt, nextStep, openedAt, flapping } = incident;
  const repairs = incident.repairs?.join("\n") ?? null;
  const lastSuccess =
    lastSuccessAt === null
      ? "None seen"
      : `${new Date(lastSuccessAt).toISOString().slice(0, 16).replace("T", " ")} UTC, ${formatDuration(at - lastSuccessAt)} before`;
  const fields: Record<string, string | null | false> =
    kind === "resolved"
      ? { Instance: instance.name, Lasted: formatDuration(at - openedAt), Repairs: repairs }
      : {
          Escalated:
            incident.unacknowledgedSince !== undefined &&
            `Nobody has acknowledged this for ${formatDuration(at - incident.unacknowledgedSince)}.`,
          Instance: instance.name,
          Cause:
            (cause !== "other" && cause?.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase())) || null,
          Why: incident.why ?? null,
          // A search can match any job's run, good or bad, so its incident records no last success.
          "Last success": jobs.length > 0 && incident.rule !== "search" && lastSuccess,
          "Failing step": failingStep,
          Flapping: flapping && "The problem keeps recurring. The next message is sent once it has stopped.",
          Repairs: repairs,
          "Next step": nextStep,
        };
  return Object.entries(fields).filter((field): field is [string, string] => Boolean(field[1]));
}

function forwardedFieldsOf(run: NonNullable<Message["run"]>): [label: string, value: string][] {
  const fields = {
    Instance: run.instance.name,
    "Delivery error": run.deliveryError?.trim(),
    Truncated: run.truncated && "The gateway reported only part of the text.",
    Redacted: run.redacted && "Secrets or personal data in the text were hidden.",
  };
  return Object.entries(fields).filter((field): field is [string, string] => Boolean(field[1]));
}

export function linksOf({ url, incident, run }: Message): [label: string, url: string][] {
  if (incident === undefined) return [[run ? "Open the run" : "Open Tidewatch", url]];
  return [
    ...(url === incident.url ? [] : [["Open the run", url] as [string, string]]),
    ["Open the incident", incident.url],
  ];
}

/** A message about a resolved incident has no body, because the failure details are out of date. */
export function bodyOf({ kind, detail }: Message): string | undefined {
  return kind === "resolved" ? undefined : detail?.trim() || undefined;
}

const TRUNCATION_NOTE = "\n\n(Truncated to fit this message. Open the run to read the rest.)";

/** Returns the escaped body within `length`. A forwarded result says so if it does not fit. */
export function bodyWithin(message: Message, length: number, escapeText = (text: string): string => text): string {
  const body = bodyOf(message) ?? "";
  const note = message.run && escapeText(body).length > length ? TRUNCATION_NOTE : "";
  return escapeWithin(body, length - note.length, escapeText) + note;
}

/** Whether the message ends the alert that earlier messages opened. */
export function isEnding({ kind }: Message): boolean {
  return kind === "resolved" || kind === "channel_recovered";
}

/**
 * The texts to try, in order, when a service refuses a message. The last has no link and no text by an agent or a user,
 * so a service that refuses it as well is not objecting to the content.
 */
export function fallbackTextsOf(message: Message): string[] {
  const { kind, incident, url } = message;
  const subject = incident ? `a "${incident.rule.replaceAll("_", " ")}" incident` : kind.replaceAll("_", " ");
  return [
    [truncate(headlineOf(message), 200), bodyWithin(message, 400), url].filter(Boolean).join("\n"),
    `${headlineOf({ ...message, title: subject })}. The full message was refused. Open Tidewatch to read it.`,
  ];
}
