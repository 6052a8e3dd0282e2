import { z } from "zod";
import { CAUSES, RUN_FLAGS, RUN_KINDS, RUN_STATUSES } from "../enums.ts";
import { cursorOf, epochMs, pageSize, plainText } from "./cursor.ts";
import { tagParameter } from "./tags.ts";

export const RUN_SORTS = [
  "startedAt",
  "endedAt",
  "status",
  "job",
  "instance",
  "durationMs",
  "toolCount",
  "blockCount",
  "eventCount",
  "tokens",
  "costUsd",
] as const;

export type RunSort = (typeof RUN_SORTS)[number];

/** Returns the schema of an optional query parameter with comma-separated values. */
export const listOf = <T extends string>(item: z.ZodType<T, string>): z.ZodOptional<z.ZodType<T[], string>> =>
  z
    .string()
    .transform((text) => text.split(","))
    .pipe(z.array(item).max(200))
    .describe(`${item instanceof z.ZodEnum ? `Any of ${item.options.join(", ")}` : "Ids"}, separated by commas.`)
    .optional();

export const time = z
  .string()
  // In a query string an unescaped "+" arrives as a space.
  .transform((text) => text.replace(/ (\d\d:\d\d)$/, "+$1"))
  .pipe(
    z.union([z.iso.datetime({ offset: true }), z.iso.date()], "Must be an ISO 8601 time, such as 2026-12-20T03:00:00Z"),
  )
  .transform((text) => Math.min(Math.max(Date.parse(text), 0), Date.UTC(9999, 0)))
  .describe("An ISO 8601 time or date.");

export const isTextSort = (sort: RunSort): boolean => sort === "job" || sort === "instance";

export const runFiltersSchema = z.object({
  instance: listOf(plainText),
  job: listOf(plainText),
  tag: tagParameter,
  /** Leaves out chats, and any other run outside a job. */
  only: z.literal("jobs").optional(),
  status: listOf(z.enum(RUN_STATUSES)),
  /** A cancelled run has the status `interrupted`, but is no failure. */
  cancelled: z.enum(["excluded", "only"]).optional(),
  kind: listOf(z.enum(RUN_KINDS)),
  cause: listOf(z.enum(CAUSES)),
  flag: listOf(z.enum(RUN_FLAGS)),
  tool: plainText.optional(),
  /** Matches runs that have a call with this outcome. If `tool` is also set, the call must be to that tool. */
  outcome: z.enum(["error", "blocked"]).optional(),
  model: plainText.optional(),
  agent: plainText.optional(),
  cost: z.enum(["unknown", "estimated", "avoidable"]).optional(),
  reply: z.literal("silent").optional(),
  from: time.optional(),
  to: time.optional(),
  /** Search text. It matches part of a job's name, an error or a summary, or a whole run id. */
  q: plainText.max(200).trim().optional(),
  sort: z.enum(RUN_SORTS).default("startedAt"),
  order: z.enum(["asc", "desc"]).default("desc"),
});

export const runQuerySchema = runFiltersSchema
  .extend({
    limit: pageSize,
    cursor: cursorOf(z.tuple([z.string(), z.union([plainText, z.number()]), epochMs, plainText])).optional(),
  })
  .refine(
    ({ cursor, sort, order }) =>
      !Array.isArray(cursor) ||
      (cursor[0] === `${sort} ${order}` && (typeof cursor[1] === "string") === isTextSort(sort)),
    { path: ["cursor"], message: "Belongs to another sort order" },
  );

export type RunFilters = z.output<typeof runFiltersSchema>;
export type RunQuery = z.output<typeof runQuerySchema>;
