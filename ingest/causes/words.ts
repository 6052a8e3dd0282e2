/** URLs, file paths, session keys and property names are chosen by people, and can contain any word. */
const NAMES =
  /\bhttps?:\/\/[^\s"']*|(?<![^\s("'=])(?:~?\/|[A-Z]:\\)[^\s"']*|\bagent:[^\s"']+|\(reading '[^']{0,80}'\)/g;
/** A sentence that lists possible causes is removed, because it also names causes that do not apply. */
const GUESSES = /\b(?:This|It) (?:can|could|may|might|usually) (?:means?|be due to|be caused by)[^.]{0,300}/g;
const WORD_BREAKS = /(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|[_-]/g;

/**
 * Returns an error as lower-case words. Error classes and provider codes are split too, so that `ModelNotFoundError`,
 * `model_not_found` and "Model not found" all match one phrase.
 */
export function wordsOf(text: string): string {
  return text
    .replace(NAMES, " ")
    .replace(GUESSES, " ")
    .replace(WORD_BREAKS, " ")
    .replaceAll("’", "'")
    .replace(/ +/g, " ")
    .trim()
    .toLowerCase();
}
