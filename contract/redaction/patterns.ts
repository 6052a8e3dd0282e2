export const REDACTED = "[redacted]";

/*
 * Patterns that recognise secrets and personal data. They run inside a gateway's hooks on text that an agent wrote, so
 * each must take linear time: every pattern starts at a literal or a word boundary, and no repetition can match the
 * same text in two ways.
 */

const SECRET_WORD =
  "password|passwd|passphrase|secret|token|credentials?|authorization|cookies?|" +
  "(?:api|access|private|secret|signing|encryption|master|license|routing|account|app)[-_ ]?key|" +
  "(?<![a-z])(?:pass|auth|jwt|dsn|otp|cvv|cvc)|[-_]pwd";

const SECRET_KEY = new RegExp(`(?:${SECRET_WORD})s?(?:[-_]?(?:value|hash|base64|\\d+))?$`, "i");
/** Keys such as `max_tokens` hold a count of tokens, not a secret. */
const TOKEN_COUNT_KEY = /tokens$/i;
const ENVIRONMENT_KEY = /[A-Z0-9]_KEY$/;

export function isSecretKey(key: string, value: unknown): boolean {
  if (value === null || typeof value === "boolean") return false;
  if (typeof value === "number" && TOKEN_COUNT_KEY.test(key)) return false;
  return SECRET_KEY.test(key) || ENVIRONMENT_KEY.test(key);
}

const VALUE = String.raw`(?:\\"(?:(?!\\").)*(?:\\")?|"(?:[^"\\\n]|\\.)*"?|'[^'\n]*'?|[^\s"'&;]+)`;
const AUTH_SCHEME = "(?:(?:bearer|basic|token|bot|digest) +)?";

const LABEL = String.raw`(?:${SECRET_WORD}|[?&](?:key|sig|signature|code))(?:\\?["'])?[ \t]{0,8}`;

const TOKEN_PATTERNS = new RegExp(
  [
    String.raw`-----BEGIN [A-Z ]{0,30}PRIVATE KEY[\s\S]*?(?:-----END [A-Z ]{0,40}-----|$)`,
    String.raw`\b(?:sk-|[sr]k_(?:live|test)_|gh[pousr]_|github_pat_|glpat-|gl[cs]a?_|xox[a-z]-|xapp-|xai-|gsk_|pplx-|nvapi-|whsec_|tw[it]_|AIza|ya29\.|SG\.)[\w.-]{16,}`,
    String.raw`\b(?:npm_|hf_)[A-Za-z0-9]{30,}`,
    String.raw`\b(?:AKIA|ASIA)[A-Z0-9]{16}\b`,
    String.raw`(?<![\w-])eyJ[\w-]{8,}\.[\w-]{8,}(?:\.[\w-]*)?`,
    String.raw`(?<!\d)\d{8,10}:AA[\w-]{30,}`,
    String.raw`(?<![\w-])[MNO][\w-]{23,27}\.[\w-]{6}\.[\w-]{27,}`,
  ].join("|"),
  "g",
);
/** Each kind of token above has one of these pieces. The search stops only at characters that are rare in text. */
const TOKEN_CLUE = new RegExp(
  String.raw`[-_.:AJ](?:(?<=(?:sk|glpat|xox[a-z]|xapp|xai|pplx|nvapi)-|(?:[sr]k|gh[pousr]|github|gl[cs]a?|whsec|tw[it]|npm|hf)_|ya29\.|SG\.|eyJ)` +
    String.raw`|BEGIN |Iza|[KS]IA|AA|[\w-]{6}\.[\w-]{27})`,
);

const EMAIL = /(?<![\p{L}\d._%+-])[\p{L}\d._%+-]+@(?:[\p{L}\d-]{1,63}\.){1,8}\p{L}{2,24}/gu;
/** Card numbers begin with 2 to 6, so timestamps in epoch milliseconds do not match. */
const CARD_NUMBER = /(?<![\w.-])[2-6]\d{3}(?:\d{9,15}|([ -])\d{4}\1\d{4}\1\d{4}|([ -])\d{6}\2\d{4,5})(?!\w)/g;

export function isCardNumber(digits: string): boolean {
  if (!/^[2-6]\d{12,18}$/.test(digits)) return false;
  let sum = 0;
  for (let place = 0; place < digits.length; place++) {
    const digit = Number(digits[digits.length - 1 - place]) * (place % 2 ? 2 : 1);
    sum += digit > 9 ? digit - 9 : digit;
  }
  return sum % 10 === 0;
}

interface Rule {
  pattern: RegExp;
  hide(text: string, pattern: RegExp): string;
  /** Something that every match has and that is much quicker to search for. A text without it skips the pattern. */
  clue: string | RegExp;
}

const hideMatch: Rule["hide"] = (text, pattern) => text.replace(pattern, REDACTED);
/** Keeps the pattern's first group, and hides the rest of the match. */
const hideAfterLabel: Rule["hide"] = (text, pattern) => text.replace(pattern, `$1${REDACTED}`);
const hideCardNumber: Rule["hide"] = (text, pattern) =>
  text.replace(pattern, (match) => (isCardNumber(match.replace(/\D/g, "")) ? "[card]" : match));

/** Each rule is applied to the result of the one before it. */
export const RULES: readonly Rule[] = [
  { pattern: TOKEN_PATTERNS, hide: hideMatch, clue: TOKEN_CLUE },
  { pattern: /(cookie: ?)[^"'\n]+/gi, hide: hideAfterLabel, clue: ":" },
  {
    pattern: new RegExp(String.raw`(${LABEL}[=:][ \t]{0,8})${AUTH_SCHEME}${VALUE}`, "gi"),
    hide: hideAfterLabel,
    clue: new RegExp(`[=:](?<=${LABEL}.)`, "i"),
  },
  { pattern: new RegExp(`([A-Z0-9]_KEY=)${VALUE}`, "g"), hide: hideAfterLabel, clue: "_KEY=" },
  { pattern: new RegExp(`(--[a-z-]{0,30}(?:${SECRET_WORD}) +)(?!-)${VALUE}`, "gi"), hide: hideAfterLabel, clue: "--" },
  { pattern: /(\bbearer +)[\w.~+/=-]{12,}/gi, hide: hideAfterLabel, clue: /bearer /i },
  { pattern: /( (?:-u|--user)[ =]["']?[^\s:"']{1,100}:)[^\s"']+/g, hide: hideAfterLabel, clue: "-u" },
  { pattern: /(:\/\/[^\s/:@]{0,200}:)[^\s/]{1,500}(?=@)/g, hide: hideAfterLabel, clue: "@" },
  {
    pattern: /(hooks\.slack\.com\/[a-z]+\/|discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/)[\w/-]+/g,
    hide: hideAfterLabel,
    clue: ".com/",
  },
  { pattern: EMAIL, hide: (text, pattern) => text.replace(pattern, "[email]"), clue: "@" },
  { pattern: CARD_NUMBER, hide: hideCardNumber, clue: /\d\d\d\d/ },
];

/**
 * Most keys and many values are one short word, and can skip the patterns: the shortest single word that is redacted is
 * a 13-digit card number.
 */
const SHORT_WORD = /^[\w-]{0,12}$/;

export function redactKnownPatterns(text: string): string {
  if (SHORT_WORD.test(text)) return text;
  let clean = text;
  for (const { pattern, hide, clue } of RULES) {
    if (typeof clue === "string" ? clean.includes(clue) : clue.test(clean)) clean = hide(clean, pattern);
  }
  return clean;
}
