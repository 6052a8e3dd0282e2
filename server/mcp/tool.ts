import { z } from "zod";
import type { Database } from "@/db/client.ts";
import { plainText } from "@/db/queries/cursor.ts";
import { type Instance, listInstances } from "@/db/queries/instances.ts";
import { listTagNames } from "@/db/queries/tags.ts";
import { RequestError } from "@/db/request-error.ts";
import { isTimeZone } from "@/db/zones.ts";
import { listNames } from "@/health/words.ts";
import type { Answer } from "./answer.ts";
import { parseTime, TIME_EXAMPLES } from "./times.ts";

export interface ToolContext {
  db: Database;
  now: number;
  /** The dashboard's origin, for links. */
  baseUrl: string;
}

export interface Tool<Input extends z.ZodObject = z.ZodObject> {
  name: string;
  title: string;
  description: string;
  input: Input;
  answer(args: z.output<Input>, context: ToolContext): Promise<Answer>;
}

export const defineTool = <Input extends z.ZodObject>(tool: Tool<Input>): Tool<Input> => tool;

export const shortText = plainText.trim().min(1).max(300);

/** Some models fill every argument, and send null or an empty string for those that they do not need. */
export function optional<T>(schema: z.ZodType<T>, description: string): z.ZodOptional<z.ZodType<T | undefined>> {
  return z
    .preprocess((value) => (value === null || value === "" ? undefined : value), schema.optional())
    .optional()
    .describe(description);
}

export const instanceArgument = optional(shortText, "Only this gateway, by name or id.");

export const tagArgument = optional(shortText, "Only the jobs with this tag.");

export const periodArguments = (defaultStart: string) => ({
  since: optional(shortText, `The start: ${TIME_EXAMPLES}. Default: ${defaultStart}.`),
  until: optional(shortText, "The end, in the same forms. Default: now."),
  timeZone: optional(shortText, "The user's IANA time zone. Default: the gateway's."),
});

/** The instances, the jobs and the period that a question covers. */
export interface Selection {
  instances: Instance[];
  /** Undefined means all instances. */
  instanceIds: string[] | undefined;
  tags: string[] | undefined;
  timeZone: string;
  from: number | undefined;
  to: number | undefined;
}

export async function resolveSelection(
  { db, now }: ToolContext,
  args: { instance?: string; tag?: string; since?: string; until?: string; timeZone?: string },
): Promise<Selection> {
  const all = await listInstances(db, now);
  const instances = args.instance === undefined ? all : instancesNamed(all, args.instance);
  const timeZone = args.timeZone ?? sharedZoneOf(instances);
  if (!isTimeZone(timeZone))
    throw new RequestError("invalid_request", 'timeZone: Must be an IANA zone, such as "Europe/Berlin" or "UTC".');
  const [from, to] = (["since", "until"] as const).map((field) => {
    const text = args[field];
    const time = text === undefined ? undefined : parseTime(text, timeZone, now);
    if (text !== undefined && time === undefined)
      throw new RequestError("invalid_request", `${field}: Must be like ${TIME_EXAMPLES}.`);
    return time;
  });
  if (from !== undefined && from > (to ?? now))
    throw new RequestError("invalid_request", `since: Must be before ${to === undefined ? "now" : "until"}.`);
  const instanceIds = args.instance === undefined ? undefined : instances.map(({ id }) => id);
  const tags = args.tag === undefined ? undefined : [await requireTag(db, args.tag)];
  return { instances, instanceIds, tags, timeZone, from, to };
}

function instancesNamed(all: readonly Instance[], wanted: string): Instance[] {
  const found = all.filter(({ id, name }) => id === wanted || name.toLowerCase() === wanted.toLowerCase());
  if (found.length > 0) return found;
  const names = all.map(({ name }) => name);
  const known = names.length > 0 ? `The instances are: ${listNames(names, 20)}.` : "None has been added yet.";
  throw new RequestError("not_found", `There is no instance "${wanted}". ${known}`);
}

/** An unknown tag is an error, because an answer about no jobs would read as if nothing had failed. */
async function requireTag(db: Database, wanted: string): Promise<string> {
  const [tag, all] = [wanted.toLowerCase().normalize(), await listTagNames(db)];
  if (all.includes(tag)) return tag;
  const known = all.length > 0 ? `The tags are: ${listNames(all, 30)}.` : "No job has a tag.";
  throw new RequestError("not_found", `There is no tag "${wanted}". ${known}`);
}

/** Returns the zone that the gateways report, or UTC if they report none or several. */
function sharedZoneOf(instances: readonly Instance[]): string {
  const [zone = "UTC", ...others] = new Set(instances.map(({ heartbeat }) => heartbeat?.timeZone).filter(isTimeZone));
  return others.length === 0 ? zone : "UTC";
}
