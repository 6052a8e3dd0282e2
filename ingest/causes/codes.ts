import { anyOf, type Rules } from "./rules.ts";

/* These patterns match an error as it was written. A class or code that reads as a phrase needs no entry here. */

/** Error classes and codes that have one meaning, whatever the rest of the text says. */
export const DECISIVE_CODES: Rules = [
  [
    "lock",
    anyOf(
      "SessionTakeover",
      "SessionFileOwner",
      "WriteLock",
      "RunAlreadyActive",
      "SQLITE_(BUSY|LOCKED)",
      String.raw`\.lock\b`,
    ),
  ],
  ["policy", anyOf("SsrFBlocked", "ToolCallBlocked", "SYSTEM_RUN_DENIED", "LoopPersisted")],
  // The session is set to one model and the job asks for another.
  ["config", anyOf("LiveSessionModelSwitch", "MissingEnvVar", "MissingAgentHarness", "WorkspaceVanished")],
  // Telegram's client reports a failed connection with the name of the method that it was calling.
  ["network", anyOf("Network request for '")],
  [
    "delivery",
    anyOf(
      "OutboundDelivery|GrammyError|DiscordAPIError|DiscordSendError|MatrixError",
      String.raw`\bM_(FORBIDDEN|UNKNOWN_TOKEN|LIMIT_EXCEEDED|NOT_FOUND|TOO_LARGE)\b`,
      // Slack's client.
      "An API error occurred: [a-z_]+",
      // Teams.
      "BotNotInConversationRoster|BotDisabledByAdmin|ConversationBlockedByUser|MessageWritesBlocked",
      // The chat services WeCom and DingTalk use `errcode`, and Feishu's messaging codes start with 230 or 9999.
      String.raw`\berrcode\W{1,4}[1-9]\d{4,5}\b`,
      String.raw`\bcode\W{1,4}(230\d{3}|9999\d{4})\b`,
    ),
  ],
  // A full disk reports a "quota" that has nothing to do with a provider.
  ["other", anyOf(String.raw`\bE(NOSPC|DQUOT)\b`)],
];

/** The provider Z.ai writes its code as `[1113]` or `"code":"1113"`. */
const zai = (codes: string): string => String.raw`\[(?:${codes})\]|"code": ?"(?:${codes})"`;
/**
 * The provider MiniMax ends its message with the code, as in `(1008)`. A closed WebSocket is reported in the same form.
 */
const minimax = (codes: string): string => String.raw`(?<!closed )\((?:${codes})\)`;

/** Codes that give the cause only if no phrase or keyword matches. */
export const GENERAL_CODES: Rules = [
  ["auth", anyOf(zai("100[0-4]|111[0-2]|1121|1220"), minimax("1004|2049"))],
  ["quota", anyOf(zai("1113|1304|1308|1309|1310"), minimax("1008|2056"))],
  ["rate_limit", anyOf(zai("1302|1303|1313"), minimax("1002|1039|1041|2045|2062"))],
  ["policy", anyOf(zai("1300|1301"), minimax("1026|1027"))],
  ["model_unavailable", anyOf(zai("1211|1212|1311"), minimax("2061"), String.raw`\bNOT_FOUND\b|not_found_error`)],
  ["context_overflow", anyOf(zai("1261"))],
  [
    "overloaded",
    anyOf(zai("1305|1312"), minimax("1000|1013|1024|1033"), String.raw`\b(api_error|UNAVAILABLE|INTERNAL)\b`),
  ],
  ["config", anyOf(String.raw`\bE(NOENT|ACCES|PERM|ROFS|ISDIR|NOTDIR)\b`)],
];

/** Matches an HTTP status code on its own, not inside a number, a port, a path or a model name. */
const status = (codes: string): RegExp =>
  anyOf(String.raw`(?:(?<![\w.:/=-])|(?<=(?:[Cc]ode|[Ss]tatus)"?[:=]))(?:${codes})(?![\w/-]|\.\w)`);

export const HTTP_STATUSES: Rules = [
  ["quota", status("402")],
  ["auth", status("401|403")],
  ["model_unavailable", status("404|410")],
  ["rate_limit", status("429")],
  ["context_overflow", status("413")],
  ["policy", status("451")],
  ["timeout", status("408|504|522|524")],
  ["overloaded", status("500|502|503|520|521|529")],
  ["network", status("407|523|525|526|530")],
];
