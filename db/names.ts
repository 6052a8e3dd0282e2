import { z } from "zod";

export const nameSchema = z
  .string()
  .trim()
  .min(1, "Must not be empty")
  .max(100)
  .regex(/^[^\p{Cc}\p{Cs}]*$/u, "Must not contain control characters");
