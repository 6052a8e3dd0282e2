import type { UsageLine } from "@/db/queries/usage.ts";

/**
 * Usage lines on their way to a client component. React serialises props value by value, and repeats every field's name
 * in every line, which is slow for a thousand jobs. It copies a string whole, and sends an object that several
 * components share only once.
 */
export interface PackedLines {
  fields: string[];
  /** A JSON array with an array of values for each line, in the order of `fields`. */
  values: string;
}

export function packLines(lines: readonly UsageLine[]): PackedLines {
  const fields = Object.keys(lines[0] ?? {}) as (keyof UsageLine)[];
  return { fields, values: JSON.stringify(lines.map((line) => fields.map((field) => line[field]))) };
}

export function unpackLines({ fields, values }: PackedLines): UsageLine[] {
  return (JSON.parse(values) as unknown[][]).map((row) => {
    const line: Record<string, unknown> = {};
    fields.forEach((field, index) => {
      line[field] = row[index];
    });
    return line as UsageLine;
  });
}
