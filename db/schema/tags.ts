import { pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";

/** The tags that were set by hand. Those that rules give are not stored, so they follow a job's name and agent. */
export const jobTags = pgTable("job_tags", { jobId: text().notNull(), tag: text().notNull() }, (table) => [
  primaryKey({ columns: [table.jobId, table.tag] }),
]);

/** Gives `tag` to each job that matches every pattern that is set. In a pattern, `*` stands for any text. */
export const tagRules = pgTable("tag_rules", {
  id: text().primaryKey(),
  tag: text().notNull(),
  /** Without a `*`, this matches any part of the name. */
  name: text(),
  agent: text(),
  createdAt: instant().notNull(),
});

export type TagRuleRow = typeof tagRules.$inferSelect;
