import { diffArrays, diffWordsWithSpace } from "diff";
import { truncate } from "../words.ts";

const MAX_EDIT_LENGTH = 200;
const MAX_PASSAGES = 3;
const MAX_PASSAGE_LENGTH = 100;
/** Changed words with less unchanged text between them than this read better as one passage. */
const MIN_GAP = 12;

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
  const [old, current] = [before.split(/(?<=\s)/), after.split(/(?<=\s)/)];
  const isSpaced = [...old, ...current].every((word) => word.length <= MAX_PASSAGE_LENGTH);
  const options = { maxEditLength: MAX_EDIT_LENGTH };
  const segments = isSpaced
    ? diffArrays(old, current, { ...options, comparator: (a, b) => a.trim() === b.trim() })?.map((segment) => ({
        ...segment,
        value: segment.value.join(""),
      }))
    : diffWordsWithSpace(before, after, options);
  if (segments === undefined) return [{ removed: before, added: after }];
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
