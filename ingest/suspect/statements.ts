import type { PhraseKind, PhraseMatcher } from "./languages/index.ts";
import type { Sentence } from "./sentences.ts";

/**
 * A reply that reports its own failure nearly always says so within this many characters. A good reply that mentions a
 * failure nearly always begins with something else.
 */
export const OPENING_LENGTH = 60;

/** The kinds of phrase that say that something went wrong. `languages/language.ts` explains each. */
export const FAILURE_KINDS: readonly PhraseKind[] = ["jobFailed", "inability", "failure", "obstacle"];

/** A sentence of a reply, with methods that find the kinds of phrase in it. */
export class Statement {
  readonly sentence: Sentence;
  private readonly matcher: PhraseMatcher;
  private readonly positions: Map<PhraseKind, number> = new Map();
  private prepared: string | undefined;

  constructor(sentence: Sentence, matcher: PhraseMatcher) {
    this.sentence = sentence;
    this.matcher = matcher;
  }

  /** The position of the first phrase of any of these kinds, or Infinity. */
  first(...kinds: PhraseKind[]): number {
    this.prepared ??= this.matcher.prepare(this.sentence.text);
    let first = Infinity;
    for (const kind of kinds) {
      const position = this.positions.get(kind) ?? this.matcher.indexOf(kind, this.prepared);
      this.positions.set(kind, position);
      first = Math.min(first, position);
    }
    return first;
  }

  has(...kinds: PhraseKind[]): boolean {
    return this.first(...kinds) < Infinity;
  }

  get isProse(): boolean {
    return this.sentence.block === "prose";
  }

  get isQuestion(): boolean {
    return /[?？]$/.test(this.sentence.text);
  }

  get isListed(): boolean {
    return this.sentence.block === "item" || this.sentence.block === "row";
  }
}

/** The first sentences, after any in which the model only narrates what it is about to write. */
export function openingOf(statements: Statement[]): Statement[] {
  const start =
    statements.find((statement) => !statement.has("intent") || statement.has(...FAILURE_KINDS))?.sentence.offset ?? 0;
  const early = statements.filter(({ sentence: { offset } }) => offset >= start && offset < start + OPENING_LENGTH);
  // Text under a second heading is one item of a report.
  const subheading = early.filter(({ sentence }) => sentence.block === "heading")[1];
  return subheading ? early.slice(0, early.indexOf(subheading) + 1) : early;
}
