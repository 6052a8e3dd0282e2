import { pgTable, primaryKey, text } from "drizzle-orm/pg-core";
import { instant } from "../columns.ts";
import { PIPELINE_STATES } from "../enums.ts";

/** What `tidewatch apply` last reported about a job's Lobster workflow. The workflow itself stays on the gateway. */
export const pipelines = pgTable(
  "pipelines",
  {
    instanceId: text().notNull(),
    jobId: text().notNull(),
    state: text({ enum: PIPELINE_STATES }).notNull(),
    /** The workflow's path on the gateway's host. */
    file: text().notNull(),
    /** Why a draft did not pass its check. */
    problems: text().array().notNull(),
    /** When the state last changed, by the server's clock. */
    reportedAt: instant().notNull(),
  },
  (table) => [primaryKey({ columns: [table.instanceId, table.jobId] })],
);
