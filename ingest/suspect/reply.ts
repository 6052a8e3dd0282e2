import { type FixedForm, OUTPUT_FORMS, outputMarker, REPLY_FORMS } from "./fixed-forms.ts";
import type { ReplyFinding } from "./reply-finding.ts";
import { headAndTail } from "./sentences.ts";
import { checkWording } from "./wording.ts";

const MAX_QUOTE_LENGTH = 240;

/** Text that the gateway or the model puts around a reply, and that says nothing about the work. */
const SURROUNDINGS =
  /<think(?:ing)?>[\s\S]*?<\/think(?:ing)?>|<\/?final>|\[\[reply_to[^\]]{0,80}\]\]|^↪️? Model Fallback.*|^⚠️? (?:Reply truncated at|Memory maintenance temporarily).*/gm;

/** Many jobs give the same short reply on most runs, such as that there is nothing new. */
const recentFindings = new Map<string, ReplyFinding | undefined>();
const MAX_RECENT_REPLIES = 500;
const MAX_RECENT_LENGTH = 300;

/** Looks in an agent's last reply for a sign that the work was not done. */
export function checkReply(text: string): ReplyFinding | undefined {
  if (text.length > MAX_RECENT_LENGTH) return findInReply(text);
  if (recentFindings.has(text)) return recentFindings.get(text);
  if (recentFindings.size >= MAX_RECENT_REPLIES) recentFindings.clear();
  const finding = findInReply(text);
  recentFindings.set(text, finding);
  return finding;
}

function findInReply(text: string): ReplyFinding | undefined {
  const reply = headAndTail(text).replaceAll("\r", "").replace(SURROUNDINGS, "").trim();
  return withShortQuote(findForm(REPLY_FORMS, reply) ?? checkWording(reply));
}

/** Does the same for the output of a command or a script, whose wording is not judged. */
export function checkOutput(text: string): ReplyFinding | undefined {
  const forms: FixedForm[] = [...OUTPUT_FORMS, { check: "failure_marker", find: outputMarker }];
  return withShortQuote(findForm(forms, headAndTail(text).trim()));
}

function findForm(forms: readonly FixedForm[], text: string): ReplyFinding | undefined {
  for (const { check, find } of forms) {
    const quote = find(text);
    if (quote !== undefined) return { check, quote };
  }
  return undefined;
}

function withShortQuote(finding: ReplyFinding | undefined): ReplyFinding | undefined {
  if (finding === undefined) return undefined;
  const characters = [...finding.quote.replace(/\s+/g, " ").trim()];
  const ellipsis = characters.length > MAX_QUOTE_LENGTH ? "…" : "";
  return { check: finding.check, quote: characters.slice(0, MAX_QUOTE_LENGTH).join("") + ellipsis };
}
