import { CHANNELS } from "./gateway-phrases.ts";
import { anyOf, type Rules } from "./rules.ts";

/**
 * Single words that suggest a cause, matched against an error that `wordsOf` has split into lower-case words. They are
 * read after every phrase, because they also appear in the advice that follows an error of another kind, such as "check
 * your billing or API key".
 */
export const KEYWORDS: Rules = [
  ["delivery", anyOf(`\\b(${CHANNELS})\\b`, "飞书|钉钉|微信")],
  ["quota", anyOf("quota", "billing", "\\bcredits\\b", "recharge", "充值")],
  [
    "auth",
    anyOf(
      "api ?key",
      "oauth",
      "credentials",
      "auth profile",
      "forbidden",
      "access denied",
      "(?<!eacces: )permission (denied|error)(?!,)",
      "insufficient permission|missing scope",
    ),
  ],
  ["timeout", anyOf("timeout", "(operation|request) (was )?aborted(?! by)", "^abort error", "stop reason: abort")],
  [
    "config",
    anyOf(
      "missing (workspace|required|env|config)",
      "unable to resolve",
      "cannot find (module|package)|module not found|does not provide an export|plugin load",
      "invalid (config|cron|schedule|time ?zone|url)",
      "not configured",
      "schedule error",
      "secret ref",
      "path must be within",
      "\\bconfig(uration)? (error|invalid|validation)",
    ),
  ],
];
