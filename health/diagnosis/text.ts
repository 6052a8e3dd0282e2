import { diffArrays } from "diff";
import { truncate } from "../words.ts";

const MAX_EDIT_LENGTH = 200;
const MAX_PASSAGES = 3;
const MAX_PASSAGE_LENGTH = 100;
/** Changed words with less unchanged text between them than this read better as one passage. */
const MIN_GAP = 12;
const WORDS = new Intl.Segmenter("en", { granularity: "word" });

/** Control characters are removed, because a terminal would obey them. */
export const oneLine = (text: string, length: number): string =>
  truncate(text.replace(/[\s\p{Cc}\u202a-\u202e\u2066-\u2069]+/gu, " ").trim(), length);

export const quote = (text: string, length = MAX_PASSAGE_LENGTH): string => `“${oneLine(text, length)}”`;

export const lowerFirst = (text: string): string => text.charAt(0).toLowerCase() + text.slice(1);

/** Says which words of a text changed, as in `“daily” became “weekly”; “Be brief.” was added`. */
export function changedWords(before: string, after: string): string {
  const passages = changedPassages(before, after).filter(
    ({ removed, added }) => removed.replace(/\s+/g, " ").trim() !== added.replace(/\s+/g, " ").trim(),
  );
  if (passages.length === 0) return "only its spacing changed";
  const phrases = passages.slice(0, MAX_PASSAGES).map(({ removed, added }) => {
    if (removed.trim() === "") return `${quote(added)} was added`;
    return added.trim() === "" ? `${quote(removed)} was removed` : `${quote(removed)} became ${quote(added)}`;
  });
  const rest = passages.length - MAX_PASSAGES;
  return phrases.join("; ") + (rest > 0 ? `; and ${rest} more` : "");
}

function changedPassages(before: string, after: string): { removed: string; added: string }[] {
  // A text is first cut at spaces, so that a path or an address is quoted whole.
  const atSpaces = (text: string): string[] => text.split(/(?<=\s)/);
  const atWords = (text: string): string[] => Array.from(WORDS.segment(text), ({ segment }) => segment);
  const isSpaced = [before, after].flatMap(atSpaces).every((word) => word.length <= MAX_PASSAGE_LENGTH);
  const cut = isSpaced ? atSpaces : atWords;
  const [old, current] = [cut(before), cut(after)];
  const comparator = (a: string, b: string): boolean => a.trim() === b.trim();
  const segments = diffArrays(old, current, { maxEditLength: MAX_EDIT_LENGTH, comparator })?.map((segment) => ({
    ...segment,
    value: segment.value.join(""),
  }));
  if (segments === undefined) {
    // A quotation is cut short, so it must begin where the texts first differ.
    const differsAt = old.findIndex((word, index) => !comparator(word, current[index] ?? ""));
    const start = differsAt < 0 ? old.length : differsAt;
    return [{ removed: old.slice(start).join(""), added: current.slice(start).join("") }];
  }
  const passages: { removed: string; added: string }[] = [];
  let gap = "";
  for (const { added, removed, value } of segments) {
    if (!added && !removed) {
      gap = value;
      continue;
    }
    const last = passages.at(-1);
    const isJoined = last !== undefined && gap.length < MIN_GAP;
    const passage = isJoined ? last : { removed: "", added: "" };
    if (!isJoined) passages.push(passage);
    passage.removed += (isJoined ? gap : "") + (removed ? value : "");
    passage.added += (isJoined ? gap : "") + (added ? value : "");
    gap = "";
  }
  return passages;
}
