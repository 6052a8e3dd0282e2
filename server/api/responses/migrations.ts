import { z } from "zod";
import { count, text } from "./fields.ts";

export const runningMigration = z.object({
  kind: z.enum(["migration", "recalculation"]),
  description: text,
  done: count,
  total: count,
  percent: count,
});
