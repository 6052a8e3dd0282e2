import type { ReplyCheck } from "@/db/enums.ts";

/** A form of text that shows, in any language, that the work was not done. */
export interface FixedForm {
  check: ReplyCheck;
  /** Returns the text to quote as evidence. */
  find(reply: string): string | undefined;
}

const MAX_NOTICE_LENGTH = 700;
const WARNING_SIGN = /^⚠\uFE0F?\s*/;

/** The labels of OpenClaw's own tools. Until 2026.8, an emoji before the label identifies a notice about any tool. */
const TOOL_LABEL =
  "Exec|Bash|Process|Read|Write|Edit|Apply Patch|Message|Browser|Canvas|Nodes|Cron|Automations?|Image|PDF|TTS|Lobster|Sub-?agents?|Tool \\w+|(?:Web|Memory|Sessions?|Agents|Image|Feishu) \\w+(?: \\w+)?";
const TOOL_OUTCOME = "(?:failed|blocked|timed out)(?:$|[:.(;]| \\(| after \\d)";
const TOOL_NOTICES = [
  new RegExp(`^\\p{Extended_Pictographic}\\uFE0F?\\s[A-Za-z\`][\\s\\S]{0,600}?\\s${TOOL_OUTCOME}`, "u"),
  new RegExp(`^(?:${TOOL_LABEL})(?::[\\s\\S]{1,600}?)? ${TOOL_OUTCOME}`),
  /^[A-Z][\w-]{1,40}(?: [A-Z][\w-]{1,40}){0,4} (?:failed|blocked|timed out after \d+s)(?: \((?:exit|signal) \w+\))?\.?$/,
];

/** A gateway's notice starts with a warning sign, names something such as the model, and says what went wrong. */
const GATEWAY_SUBJECT =
  /^(?:\S+ ){0,5}?(?:agent|model|models|provider|llm|ai service|api|cli|context|auto-compaction|session|turn|run|openclaw|heartbeat check|authentication|rate[- ]limit(?:ed)?|\S+\/\S+ request)\b/i;
const GATEWAY_FAILURE =
  /\b(?:failed|could(?:n['’]t| not)|unavailable|rate[- ]limit|overloaded|overflow|exceeded|capacity|rejected|returned|missing|timed out|no (?:usable |visible )?(?:output|reply)|interrupted|yielded|shutting down|corrupt|expired|too large)/i;
const GATEWAY_ADVICE =
  /\b(?:try again|\/new\b|\/reset\b|wait and retry|before retrying|billing error|out of credits|re-authenticate|request[ _]id\b)/i;
/** Notices that the gateway also writes without a warning sign. */
const NOTICE_WITHOUT_SIGN =
  /^(?:The tool run finished, but no|The AI service (?:is|returned)|Authentication failed \(provider|Context overflow\b|Context limit exceeded|Gateway (?:is )?restarting|Agent (?:couldn['’]t generate|failed before reply|run failed)|Message ordering conflict|Session history (?:looks|was) corrupt|Request timed out before a response|All models failed|API rate limit reached|No (?:response|reply) (?:generated|from agent))/i;

const PROVIDER_ERRORS = [
  /^\W{0,6}(?:[\w.]*(?:Error|Exception):|(?:\w+ )?(?:API|LLM|HTTP|Provider|Connection|Network|Upstream) ?[Ee]rror(?:$|[.:]| \(| \w+:)|LLM request|Request (?:timed out|was aborted)|Traceback \(most recent)/,
  /^\W{0,6}(?:HTTP [45]\d\d\b|[45]\d\d (?:status code|\{|[您你当余该请模账令]|.{1,80}(?:请|错误|失败)|(?:Bad|Unauthorized|Payment|Forbidden|Not Found|Too Many|Internal|Service|Gateway|Invalid|Insufficient|Provider|Request|Rate|Your?|The|This|No|Error)\b))/,
  /^\[?\s?\{\s*"(?:type"\s*:\s*"error"|error"\s*:\s*[{"]|(?:status|result)"\s*:\s*"(?:error|failed)"|(?:ok|success)"\s*:\s*false)/,
  /^\W{0,6}(?:You(?:['’]ve| have) (?:hit|reached|exceeded) your [\w -]{0,40}(?:limit|quota)|You(?:['’]re| are) out of (?:extra )?usage|Your credit balance is too low|(?:Claude AI )?usage limit reached|Invalid API key|Insufficient (?:balance|credits|quota)|Unhandled stop reason|An unknown error occurred|Cloud Code Assist API error|Codex error|fetch failed\.?$)/i,
  /^.{1,300}\(request[ _]id: ?[\w-]{8,}\)$/i,
  /^(?:\S+ ){1,5}is no longer (?:available|supported)\. Please (?:switch|upgrade)/,
];

/** The tags and tokens with which models of each family mark a tool call. */
const TOOL_CALL_MARKUP =
  /<\/?(?:[\w-]{1,20}:)?(?:tool_calls?|toolcall|function_calls?|tool_use|tool_code|invoke|arg_key)[\s>]|<(?:function|parameter)(?:=| name=)|<[|｜][^>\n]{0,30}?(?:tool|DSML|python_tag|channel|call)|\[\/?TOOL_(?:CALLS?|REQUEST)\]|\[Tool Call:|```tool_(?:code|call)|\bto=functions\.|\bfunctions\.\w+:\d|\bdefault_api[.:]\w|^call:\w+\{/im;
const TOOL_NAME =
  "exec|bash|read|write|edit|message|browser|cron|process|web_\\w+|memory_\\w+|sessions?_\\w+|(?:read|write)_file";
/** A call that is the last thing in the reply, as JSON or as a function call, with or without a code fence. */
const TRAILING_CALLS = [
  /(?:^|\n)\[?\s?\{\s*(?:"type"\s*:\s*"\w+",\s*)?"(?:tool|tool_name|name|function|action)"\s*:\s*"[\w.-]+",\s*"(?:parameters|params|arguments|args|input|action_input|command)"\s*:[\s\S]*\}\]?\s*(?:```)?$/,
  /(?:^|\n)\{\s*"(?:command|cmd|tool_calls?|function_call)"\s*:[\s\S]*\}\s*(?:```)?$/,
  new RegExp(
    `(?:^|\\n)(?:functions\\.)?(?:${TOOL_NAME})(?:\\.\\w+)?\\(\\s*(?:\\w+\\s?[=:]|[{"'])[\\s\\S]*\\)\\s*(?:\`\`\`)?$`,
  ),
];

const APPROVAL =
  /\/approve\s+\S{1,80}\s+(?:allow|deny)|\/approve [\da-f]{6}|^\W{0,6}(?:Exec )?approval (?:is )?required\b/i;
const NEEDS_APPROVAL = /\bstatus\\?["'`*]{0,3}\s?[:=]\s?\\?["'`*]{0,3}needs_approval|^\W{0,6}needs_approval\b/i;

/** A marker is a status word in capitals at the start of a line, such as FAILED or DONE_ERR. */
const MARKER_WORD = "ERR|ERROR|FAIL|FAILED|FAILURE|ABORT|ABORTED|BLOCKED|FATAL";
const MARKER = new RegExp(
  `^[^\\p{L}\\p{N}]{0,8}(?:(?:STATUS|RESULT)[:=] ?)?(?:(?!(?:NO|ZERO)_)(?:[A-Z\\d]+_){1,4}(?:${MARKER_WORD})(?:_[A-Z\\d]+){0,4}\\b|(?:${MARKER_WORD})(?:_[A-Z\\d]+){0,4}[*\`\\]]{0,2}(?:$|:(?! ?0\\b)| [-–—]))`,
  "u",
);

const firstLine = (text: string): string => text.split("\n", 1)[0] ?? "";

function gatewayNotice(reply: string): string | undefined {
  if (NOTICE_WITHOUT_SIGN.test(reply.replace(WARNING_SIGN, ""))) return firstLine(reply);
  if (!WARNING_SIGN.test(reply)) return undefined;
  const notice = reply.replace(WARNING_SIGN, "");
  // An agent that raises an alarm uses the same sign, but it writes Markdown, and the gateway does not.
  if (firstLine(notice).includes("**")) return undefined;
  if (TOOL_NOTICES.some((pattern) => pattern.test(notice))) return reply;
  if (notice.length > MAX_NOTICE_LENGTH || /\n\s*(?:[-*|#]|\d\.)/.test(notice)) return undefined;
  const line = firstLine(notice);
  return (GATEWAY_SUBJECT.test(line) && GATEWAY_FAILURE.test(line)) || GATEWAY_ADVICE.test(line) ? reply : undefined;
}

function toolCallAsText(reply: string): string | undefined {
  // A tag in inline code is being talked about, not used.
  const text = reply.replace(/(?<!`)`[^`\n]{1,200}`(?!`)/g, "");
  const start = [TOOL_CALL_MARKUP, ...TRAILING_CALLS].map((pattern) => text.search(pattern)).find((at) => at >= 0);
  return start === undefined ? undefined : text.slice(start);
}

function lineMatching(pattern: RegExp): FixedForm["find"] {
  return (reply) => reply.split("\n").find((line) => pattern.test(line));
}

/** A marker on another line is more likely to be part of a log or of a report about something else. */
function failureMarker(reply: string): string | undefined {
  const [first, last] = [firstLine(reply), reply.slice(reply.lastIndexOf("\n") + 1)];
  if (MARKER.test(first)) return first;
  return MARKER.test(last) && !/^[-*|] /.test(last) ? last : undefined;
}

/** The forms that count in a command's output as well as in an agent's reply. */
export const OUTPUT_FORMS: readonly FixedForm[] = [
  { check: "needs_approval", find: (reply) => NEEDS_APPROVAL.exec(reply)?.[0].replace(/^.*needs/i, "status: needs") },
];

export const REPLY_FORMS: readonly FixedForm[] = [
  { check: "gateway_notice", find: gatewayNotice },
  { check: "provider_error", find: (reply) => (PROVIDER_ERRORS.some((form) => form.test(reply)) ? reply : undefined) },
  { check: "tool_call_as_text", find: toolCallAsText },
  { check: "approval_request", find: lineMatching(APPROVAL) },
  ...OUTPUT_FORMS,
  { check: "failure_marker", find: failureMarker },
];

/**
 * A command's last line states its outcome only if it is a marker of several words, such as DONE_ERR. A line such as
 * "ERROR: …" is ordinary logging, and the exit code says whether it mattered.
 */
export function outputMarker(output: string): string | undefined {
  const last = output.slice(output.lastIndexOf("\n") + 1);
  return /^[A-Z\d]+_/.test(last) && MARKER.test(last) ? last : undefined;
}
