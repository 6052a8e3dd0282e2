import { createHash } from "node:crypto";

/*
 * A reply's shape is its text with numbers, dates, ids and URLs masked. A verdict stores a hash of the shape, so a
 * change to the masking stops stored verdicts from matching later replies.
 */

const MAX_TEXT_LENGTH = 4000;
/** A shorter reply, such as "Done.", is the same whatever happened. A Chinese or Japanese character counts twice. */
const MIN_LETTERS = 8;
/** The keywords with which an agent tells OpenClaw that it has nothing to say. */
const SILENT_KEYWORDS = /NO_REPLY|HEARTBEAT_OK|ANNOUNCE_SKIP/gi;

const DATE_WORDS =
  "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?|(?:mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun|[ap]m";
const VARIABLE_TEXT = new RegExp(
  `https?://[!-~]+|\\b(?:${DATE_WORDS})\\b|(?:星期|周|週|礼拜)[一二三四五六日天]|[月火水木金土日]曜日?|[上下]午`,
  "g",
);
/** Only ASCII is matched, because Chinese and Japanese put no space between a number and the next word. */
const TOKEN = /[a-z\d]+(?:[-_.,:/@+][a-z\d]+)*/g;
const STATUS_CODE = /\b(http|status|code|error)\W{1,3}([45])(\d)(\d)\b/g;
const digitAsLetter = (digit: string): string => String.fromCharCode(97 + Number(digit));

/**
 * Masks what differs between two reports of the same thing: numbers, dates, ids and URLs. A count of zero and an HTTP
 * status are kept, because "0 rows" and "12 rows", or 401 and 429, report different things.
 */
export function maskVariableText(text: string): string {
  return text
    .slice(0, MAX_TEXT_LENGTH)
    .normalize("NFKC")
    .toLowerCase()
    .replace(VARIABLE_TEXT, "#")
    .replace(STATUS_CODE, (status) => status.replace(/\d/g, digitAsLetter))
    .replace(TOKEN, (token) => (token === "0" || !/[\d@]/.test(token) ? token : "#"))
    .replace(/[^\p{L}\p{Extended_Pictographic}0#]+/gu, " ")
    .replace(/#[# ]*/g, "# ")
    .trim();
}

/** Returns a hash that is equal for replies of the same shape, or null if the reply says too little to have one. */
export function replyShapeOf(reply: string | null): string | null {
  if (reply === null) return null;
  const masked = maskVariableText(reply.replace(SILENT_KEYWORDS, ""));
  const countOf = (pattern: RegExp): number => masked.match(pattern)?.length ?? 0;
  if (countOf(/\p{L}/gu) + countOf(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}]/gu) < MIN_LETTERS) return null;
  return createHash("sha256").update(masked).digest("hex").slice(0, 32);
}
