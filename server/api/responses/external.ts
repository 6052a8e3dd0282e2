import { z } from "zod";
import { count, named, nullable, text, time } from "./fields.ts";

export const n8n = named(
  "N8nConnection",
  z.object({
    id: text.describe("The id of its instance."),
    name: text,
    url: text,
    pollSeconds: count,
    jobCount: count,
    ...nullable({ timeZone: text, detectedTimeZone: text, polledAt: time, error: text }),
  }),
);

export const pingKey = z.object({ key: text, pingUrl: z.url().describe("Add /SLUG to name a job.") });
