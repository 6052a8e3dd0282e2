/**
 * One value from a file, or why there is none. `line` is a row's number in a database, and absent for a whole file.
 * `itemLines` says where each object in the value's outermost lists begins.
 */
export type Entry =
  { line: number; value: unknown; itemLines?: readonly number[] } | { line?: number; problem: string };

/** Ends the reading of a file. What was read before it still counts. */
export class UnreadableFile extends Error {}
