import { chinese } from "./chinese.ts";
import { english } from "./english.ts";
import { french } from "./french.ts";
import { german } from "./german.ts";
import { japanese } from "./japanese.ts";
import type { Language, Phrases } from "./language.ts";
import { portuguese } from "./portuguese.ts";
import { russian } from "./russian.ts";
import { spanish } from "./spanish.ts";

const LANGUAGES: readonly Language[] = [english, chinese, portuguese, spanish, russian, german, french, japanese];

export type PhraseKind = keyof Phrases;

/** Finds phrases in the languages that one reply uses. */
export interface PhraseMatcher {
  /**
   * Puts a sentence in the form that the other methods read, without its quotations and its `harmless` phrases, such as
   * "no errors".
   */
  prepare(sentence: string): string;
  /** True if the reply has a phrase of one of these kinds anywhere, even in code or a quotation. */
  appearsIn(kinds: PhraseKind[], reply: string): boolean;
  /** The position of the first phrase of this kind, or Infinity. */
  indexOf(kind: PhraseKind, prepared: string): number;
}

/** Quotations and URLs are not the writer's own statement. */
const QUOTED = /"[^"]{0,200}"|“[^”]{0,200}”|「[^」]{0,200}」|«[^»]{0,200}»|https?:\/\/[!-~]{1,300}/g;

const withoutAccents = (text: string): string =>
  text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC");

const NOT_ASCII = /[\u0080-\uffff]/;

const fold = (text: string): string =>
  NOT_ASCII.test(text) ? withoutAccents(text).toLowerCase().replaceAll("’", "'") : text.toLowerCase();

const matchers = new Map<string, PhraseMatcher>();

export function matcherFor(reply: string): PhraseMatcher {
  const folded = fold(reply);
  const used = LANGUAGES.map(({ detect }) => detect.test(folded));
  const key = used.join();
  const matcher = matchers.get(key) ?? createMatcher(LANGUAGES.filter((_, index) => used[index]));
  matchers.set(key, matcher);
  return matcher;
}

function createMatcher(languages: readonly Language[]): PhraseMatcher {
  const pairs = languages.flatMap(({ variants }) => variants?.match(/../g) ?? []);
  const variants = new Map(pairs.map((pair) => [pair.charAt(0), pair.charAt(1)]));
  const variant = new RegExp(`[${[...variants.keys()].join("")}]`, "g");
  const normalize = (text: string): string =>
    variants.size === 0 ? fold(text) : fold(text).replace(variant, (character) => variants.get(character) ?? character);
  return {
    prepare: (sentence) =>
      languages.reduce(
        (text, language) => text.replace(patternOf(language, "harmless"), " "),
        normalize(sentence.replace(QUOTED, "_")),
      ),
    appearsIn(kinds, reply) {
      const text = normalize(reply);
      return kinds.some((kind) => languages.some((language) => text.search(patternOf(language, kind)) >= 0));
    },
    indexOf(kind, prepared) {
      let first = Infinity;
      for (const language of languages) {
        const at = prepared.search(patternOf(language, kind));
        if (at >= 0 && at < first) first = at;
      }
      return first;
    },
  };
}

const patterns = new Map<Language, Map<PhraseKind, RegExp>>(LANGUAGES.map((language) => [language, new Map()]));

/** Patterns are compiled on first use, because most fleets need only one or two languages. */
function patternOf(language: Language, kind: PhraseKind): RegExp {
  const known = patterns.get(language)?.get(kind);
  if (known) return known;
  const pattern = compile(language.phrases[kind], language.hasSpaces);
  patterns.get(language)?.set(kind, pattern);
  return pattern;
}

function compile(phrases: readonly string[], hasSpaces: boolean): RegExp {
  const source = withoutAccents(phrases.join("|")).replaceAll("~", ".{0,40}?");
  // A file name such as error.log is not a word.
  return new RegExp(hasSpaces ? `(?<![a-zа-я\\d/_])(?:${source})(?![a-zа-я_]|[./][a-z])` : source, "g");
}
