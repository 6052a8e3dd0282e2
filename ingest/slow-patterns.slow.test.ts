import { stripVTControlCharacters } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Redactor } from "@/contract/redaction/redactor.ts";
import { RequestError } from "@/db/request-error.ts";
import { classifyError } from "./causes/classify.ts";
import { JsonValueReader } from "./import/json-values.ts";
import { isDump } from "./import/sqlite.ts";
import { readBatch } from "./parsing/batch.ts";
import { parseTime } from "./parsing/time.ts";
import { growsLinearly, repeatedTo } from "./testing/growth.ts";

const SIZE = 64_000;
const JSON_PIECES = [
  "{",
  "}",
  "[",
  "]",
  "{}",
  '"',
  '":',
  "'",
  ",",
  "\\",
  "/*",
  "*/",
  "/**/",
  "//",
  " ",
  "\n",
  "\r",
  "a",
  "0",
];
const SECRET_PIECES = [
  ...'a A 0 4 . - _ @ : / = & \' " \\ \\" é'.split(" "),
  ...[" ", "\n", "password", "token=", "--token ", "--", "_KEY=", "cookie:", "bearer ", " -u ", "://", "sk-", "eyJ"],
  ...["-----BEGIN PRIVATE KEY", "-----END ", "hooks.slack.com/", "12345678:AA", "4111 ", "a@a.", "M"],
];
const ERROR_PIECES =
  "a| |\n|.|:|-|429|cron: |wait|acquir|model |message |error |unknown |no |⚠️ 🛠|limit |context |(|⚠️ Read: |failed: |`|A|/|exceed".split(
    "|",
  );

const redactor = new Redactor();

function readImportedText(text) {
  const values = new JsonValueReader();
  for (const [index, line] of text.split("\n").entries())
    for (const _entry of values.read({ number: index + 1, text: line, isMisencoded: false }));
  for (const _entry of values.end());
}

const readBody = (text) => readBatch(Buffer.from(text)).catch((error) => expect(error).toBeInstanceOf(RequestError));

test("growsLinearly distinguishes a quadratic pattern from a linear pattern", async () => {
  const spaces = (size) => `${" ".repeat(size)}a`;
  expect(await growsLinearly((text) => / +$/.test(text), spaces, SIZE / 4)).toBe(false);
  expect(await growsLinearly((text) => /^ +$/.test(text), spaces, SIZE / 4)).toBe(true);
});

test.each([
  ["the redactor", SECRET_PIECES, (text) => redactor.text(text, text.length), 400],
  ["the request body reader", JSON_PIECES, readBody, 100],
  ["the import file reader", JSON_PIECES, readImportedText, 40],
  ["the time parser", ["0", "1", ".", "-", ":", " ", "T", "2026-12-20T03:00:00."], parseTime, 50],
  ["the error classifier", ERROR_PIECES, classifyError, 60],
  [
    "stripping control characters from a ping's output",
    ["\x1b", "[", "]", "(", ";", "#", "?", "0", "a"],
    stripVTControlCharacters,
    60,
  ],
])("%s runs in linear time", async (_name, pieces, read, numRuns) => {
  const text = (minLength, maxLength) =>
    fc.array(fc.constantFrom(...pieces), { minLength, maxLength }).map((picked) => picked.join(""));
  await fc.assert(
    fc.asyncProperty(text(0, 2), text(1, 3), text(0, 1), (start, unit, end) =>
      growsLinearly(read, (size) => start + repeatedTo(unit, size) + end, SIZE),
    ),
    {
      seed: 11,
      numRuns: numRuns + pieces.length,
      examples: pieces.map((piece) => ["", piece, ""]),
      endOnFailure: true,
    },
  );
});

test.each(["-- ", "/* ", "-- \n", " "])(
  "a file that begins with %j repeated many times is not mistaken for a dump",
  (unit) => {
    expect(isDump(Buffer.from(repeatedTo(unit, 1000)))).toBe(false);
  },
);
