import { isDeepStrictEqual } from "node:util";
import { scheduleInWords } from "@/format/schedule.ts";
import type { Version } from "./evidence.ts";
import { changedWords, oneLine } from "./text.ts";
import type { Change, ChangeKind } from "./types.ts";

type Fields = Record<string, unknown>;
export type Edit = Omit<Change, "href">;

interface Field {
  kind: ChangeKind;
  label: string;
  read(definition: Fields): unknown;
  show?(value: unknown): string;
}

const fieldsOf = (value: unknown): Fields => (typeof value === "object" && value !== null ? { ...value } : {});
const payloadOf = ({ payload }: Fields): Fields => fieldsOf(payload);
const showValue = (value: unknown): string =>
  value === undefined ? "the default" : typeof value === "string" ? value : JSON.stringify(value);

const FIELDS: readonly Field[] = [
  { kind: "model", label: "model", read: (job) => payloadOf(job).model },
  {
    kind: "timeout",
    label: "timeout",
    read: (job) => payloadOf(job).timeoutSeconds,
    show: (seconds) => (seconds === undefined ? "the default" : `${seconds} s`),
  },
  {
    kind: "delivery",
    label: "delivery",
    read: ({ delivery }) => delivery,
    show(delivery) {
      const { mode, channel, to } = fieldsOf(delivery);
      const target = [channel, to].filter(Boolean).join(" ");
      return mode === "none" ? "none" : target || showValue(mode);
    },
  },
  {
    kind: "schedule",
    label: "schedule",
    // The gateway sets `anchorMs`, the time from which an interval counts, by itself, so a new value is no edit.
    read: ({ schedule }) => ({ ...fieldsOf(schedule), anchorMs: undefined }),
    show: (schedule) => `“${scheduleInWords(fieldsOf(schedule), null)}”`,
  },
];

/** Other top-level fields, such as the name and the description, do not affect how a run goes. */
const SETTINGS = ["agentId", "sessionTarget", "sessionKey", "wakeMode", "trigger", "pacing"];
const WORK_FIELDS = { message: "prompt", text: "prompt", argv: "command", command: "command", script: "script" };
const HAS_HIDDEN_PART = /redacted|truncated|…/i;

/**
 * Compares the first of the versions with the last, so a definition that was sent again and an edit that was reverted
 * are no change.
 */
export function editsBetween(versions: readonly Version[]): Edit[] {
  const [first, last] = [versions[0], versions.at(-1)];
  if (first === undefined || last === undefined) return [];
  const changedAt = (read: (version: Version) => unknown): number =>
    versions[versions.findLastIndex((version) => !isDeepStrictEqual(read(version), read(last))) + 1]?.seenAt ??
    last.seenAt;
  const edits = [...FIELDS, ...settingsOf(first, last)].flatMap(({ kind, label, read, show = showValue }): Edit[] => {
    const [old, current] = [read(first.definition) ?? undefined, read(last.definition) ?? undefined];
    if (isDeepStrictEqual(old, current)) return [];
    const [before, after] =
      show(old) === show(current) ? [showValue(old), showValue(current)] : [show(old), show(current)];
    const text = `Its ${label} was changed from ${oneLine(before, 120)} to ${oneLine(after, 120)}.`;
    return [{ kind, text, before, after, at: changedAt(({ definition }) => read(definition)) }];
  });
  const [oldId, currentId] = [workflowVersionOf(first), workflowVersionOf(last)];
  if (oldId && currentId && oldId !== currentId) {
    const text = "Its workflow was edited. n8n’s history of the workflow shows how.";
    return [{ kind: "prompt", text, before: oldId, after: currentId, at: changedAt(workflowVersionOf) }, ...edits];
  }
  const [old, current] = [workOf(first), workOf(last)];
  if (old && current && old.text !== current.text) {
    const text = `Its ${old.noun} was edited: ${changedWords(old.text, current.text)}.`;
    const at = changedAt((version) => workOf(version)?.text);
    return [{ kind: "prompt", text, before: old.text, after: current.text, at }, ...edits];
  }
  const hidden = hiddenEditOf(first, last);
  if (hidden === undefined) return edits;
  const at = changedAt(({ payloadDigest }) => payloadDigest);
  return [{ kind: "prompt", text: hidden, before: null, after: null, at }, ...edits];
}

function workflowVersionOf({ definition }: Version): string | undefined {
  const { scheduler, version } = payloadOf(definition);
  return scheduler === "n8n" && typeof version === "string" ? version : undefined;
}

function settingsOf(first: Version, last: Version): Field[] {
  // The rest of an external job's payload is Tidewatch's own record of it.
  if (payloadOf(last.definition).kind === "external") return [];
  const inPayload = Object.keys({ ...payloadOf(first.definition), ...payloadOf(last.definition) }).filter(
    (key) => !Object.hasOwn(WORK_FIELDS, key) && key !== "model" && key !== "timeoutSeconds",
  );
  const setting = (key: string, read: Field["read"]): Field => ({
    kind: "setting",
    label: `setting ${oneLine(key, 60)}`,
    read,
  });
  return [
    ...SETTINGS.map((key) => setting(key, (job) => job[key])),
    ...inPayload.map((key) => setting(`payload.${key}`, (job) => payloadOf(job)[key])),
  ];
}

/** Returns what the job runs, unless the gateway does not send it. */
function workOf({ definition }: Version): { noun: string; text: string } | undefined {
  const payload = payloadOf(definition);
  for (const [key, noun] of Object.entries(WORK_FIELDS)) {
    const value = payload[key];
    if (typeof value === "string") return { noun, text: value };
    if (Array.isArray(value)) return { noun, text: value.join(" ") };
  }
  return undefined;
}

/**
 * Describes an edit to text that the server cannot see, because it was withheld, redacted or cut off. The digest is a
 * hash of the whole payload, so it proves such an edit only if the visible fields are the same.
 */
function hiddenEditOf(first: Version, last: Version): string | undefined {
  if (!first.payloadDigest || !last.payloadDigest || first.payloadDigest === last.payloadDigest) return undefined;
  const [old, current] = [first, last].map(({ definition }) => ({ ...payloadOf(definition), message: 0, text: 0 }));
  if (!isDeepStrictEqual(old, current)) return undefined;
  const work = workOf(first) && workOf(last);
  if (work === undefined) return "Its prompt was edited. The gateway does not send prompts, so the words are unknown.";
  return HAS_HIDDEN_PART.test(JSON.stringify(last.definition.payload))
    ? `Its ${work.noun} was edited, in a part that is redacted or cut off.`
    : undefined;
}
