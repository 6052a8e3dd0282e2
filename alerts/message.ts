import type { MessageKind } from "@/db/schema/alerts.ts";
import type { Cause, Resolution, Rule, Severity } from "@/db/vocabulary.ts";

/** What is to be said, as it stood when it was queued. Each channel puts it in its own form. */
export interface Message {
  kind: MessageKind;
  title: string;
  detail: string | null;
  /** Where a reader should go first: the run, else the incident, else the dashboard. */
  url: string;
  at: number;
  incident?: {
    id: string;
    url: string;
    rule: Rule;
    severity: Severity;
    /** What the channel was last told, when that was something else. */
    previousSeverity?: Severity;
    openedAt: number;
    resolution: Resolution | null;
    flapping: boolean;
    instance: { id: string; name: string };
    jobs: { id: string; name: string }[];
    runId: string | null;
    cause: Cause | null;
    failingStep: string | null;
    lastSuccessAt: number | null;
    nextStep: string;
  };
}

export function cut(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\uD800-\uDBFF]$/, "")}…`;
}

/** Escapes, and cuts so that the result fits and no escape is split. */
export function escapeWithin(text: string, length: number, escapeText: (text: string) => string): string {
  for (let kept = length; ; kept = Math.floor(kept * 0.9)) {
    const escaped = escapeText(cut(text, kept));
    if (escaped.length <= length) return escaped;
  }
}

/** A zero-width space after "@" keeps any service from reading a mention. */
export function withoutMentions(text: string): string {
  return text.replace(/@(?=[\w!&])/g, "@\u200b");
}

export function headlineOf({ kind, title, incident }: Message): string {
  if (incident === undefined) return title;
  if (kind === "resolved") return `${incident.resolution === "recovered" ? "Recovered" : "Closed"}: ${title}`;
  return `${kind === "reminder" ? "Still critical" : incident.severity === "critical" ? "Critical" : "Warning"}: ${title}`;
}

function span(ms: number): string {
  const minutes = Math.max(Math.round(ms / 60_000), 1);
  return minutes < 120
    ? `${minutes} min`
    : minutes < 2880
      ? `${Math.round(minutes / 60)} h`
      : `${Math.round(minutes / 1440)} days`;
}

/** The labelled facts that follow the headline in a chat message. */
export function factsOf({ kind, at, incident }: Message): [label: string, value: string][] {
  if (incident === undefined) return [];
  const { instance, jobs, cause, failingStep, lastSuccessAt, nextStep, openedAt, flapping } = incident;
  const lastSuccess =
    lastSuccessAt === null
      ? "None seen"
      : `${new Date(lastSuccessAt).toISOString().slice(0, 16).replace("T", " ")} UTC, ${span(at - lastSuccessAt)} before`;
  const facts: Record<string, string | null | false> =
    kind === "resolved"
      ? { Instance: instance.name, Lasted: span(at - openedAt) }
      : {
          Instance: instance.name,
          Cause:
            (cause !== "other" && cause?.replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase())) || null,
          "Last success": jobs.length > 0 && lastSuccess,
          "Failing step": failingStep,
          Flapping: flapping && "It keeps coming back. The next message comes when it has stayed well.",
          "Next step": nextStep,
        };
  return Object.entries(facts).filter((fact): fact is [string, string] => Boolean(fact[1]));
}

export function linksOf({ url, incident }: Message): [label: string, url: string][] {
  if (incident === undefined) return [["Open Tidewatch", url]];
  return [
    ...(url === incident.url ? [] : [["Open the run", url] as [string, string]]),
    ["Open the incident", incident.url],
  ];
}

/** The details of a recovered incident are old news. */
export function bodyOf({ kind, detail }: Message): string | undefined {
  return kind === "resolved" ? undefined : detail?.trim() || undefined;
}
