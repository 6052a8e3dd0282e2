import { z } from "zod";
import { SEVERITIES } from "@/db/enums.ts";
import { named, text, time } from "./fields.ts";

export const searchRule = named(
  "SearchRule",
  z.object({ id: text, name: text, severity: z.enum(SEVERITIES), query: text, createdBy: text, createdAt: time }),
);
