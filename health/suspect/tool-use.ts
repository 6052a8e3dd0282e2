import { truncate } from "../words.ts";

/** How one run used one tool. An `order` is a sort key among the run's calls. */
export interface ToolUse {
  name: string;
  lastSuccessOrder: string | null;
  /** The last call that failed or was blocked. */
  lastFailure: FailedCall | null;
}

export interface FailedCall {
  order: string;
  isBlocked: boolean;
  preview: string | null;
  error: string | null;
  exitCode: number | null;
}

export type FailedToolUse = ToolUse & { lastFailure: FailedCall };

const SHELLS = ["exec", "bash", "process"];
/** The tools of one group do the same work, and a model picks among them freely. */
const EQUIVALENT_TOOLS = [
  SHELLS,
  ["write", "edit", "apply_patch"],
  ["web_search", "web_fetch", "browser"],
  ["message", "sessions_send"],
];
/** An agent uses these tools only to gather context, so a run that skips them may still do its work. */
const PREPARATION =
  /^(?:read|memory_\w+|session_status|sessions_(?:list|history|yield)|agents_list|update_plan|tool_(?:search|describe))$/;
/** An agent tries several sources with these, and needs only some of them to answer. */
const LOOKUP = /^(?:read|web_search|web_fetch|browser)$/;

/** These commands answer "no" with a non-zero exit code. */
const PROBE = /(?:^|[|;&]\s*)(?:[ef]?grep|rg|pgrep|test|\[\[?|diff|cmp|which|command -v|ls|stat|git diff)\s[^|;&]*$/;
const NOT_FOUND = /ENOENT|no such file|not found|does not exist/i;
/** Notes and state that an agent looks for, and that do not exist until it first writes them. */
const OPTIONAL_FILE = /memory|heartbeat|state|cache|\.lock\b/i;
const NOTHING_TO_DO = /nothing to commit|no changes (?:made|added)|already up.to.date/i;

export const isPreparation = (name: string): boolean => PREPARATION.test(name);

export function equivalentsOf(name: string): readonly string[] {
  return EQUIVALENT_TOOLS.find((group) => group.includes(name)) ?? [name];
}

/** True if the tool's last failure mattered, and neither the tool nor an equivalent one succeeded afterwards. */
export function isLeftFailing(use: ToolUse, tools: readonly ToolUse[]): use is FailedToolUse {
  const { name, lastFailure } = use;
  if (lastFailure === null || isHarmless(name, lastFailure)) return false;
  const recoveredFrom = LOOKUP.test(name) ? "" : lastFailure.order;
  const equivalents = equivalentsOf(name);
  return !tools.some((other) => equivalents.includes(other.name) && succeededAfter(other, recoveredFrom));
}

export function succeededAfter({ lastSuccessOrder }: ToolUse, order: string): boolean {
  return lastSuccessOrder !== null && lastSuccessOrder > order;
}

function isHarmless(name: string, { isBlocked, preview, error, exitCode }: FailedCall): boolean {
  if (name !== "read" && isPreparation(name)) return true;
  if (isBlocked) return false;
  if (name === "read") return NOT_FOUND.test(error ?? "") && OPTIONAL_FILE.test(preview ?? "");
  const isNegativeAnswer = exitCode === 1 || (exitCode === 2 && NOT_FOUND.test(error ?? ""));
  // Quoted text can hold the characters that separate commands.
  const command = (preview ?? "").replace(/"[^"]*"|'[^']*'/g, "_");
  return NOTHING_TO_DO.test(error ?? "") || (SHELLS.includes(name) && isNegativeAnswer && PROBE.test(command));
}

/** Returns a clause such as `exec (./sync.sh) failed: “exit code 2”`. */
export function describeFailure({ name, lastFailure: { isBlocked, preview, error, exitCode } }: FailedToolUse): string {
  const call = `${truncate(name, 80)}${preview ? ` (${truncate(preview, 80)})` : ""}`;
  const reason = error?.replace(/\s+/g, " ").trim();
  const ending = reason ? `: “${truncate(reason, 200)}”` : exitCode ? ` with exit code ${exitCode}.` : ".";
  return `${call} ${isBlocked ? "was blocked" : "failed"}${ending}`;
}
