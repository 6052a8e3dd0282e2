import type { Fields } from "@/contract/fields.ts";
import type { Change } from "@/health/advice/changes.ts";
import type { ServerClient } from "../server-client.ts";

/*
 * The interface of one kind of change. A kind only says what the jobs should become. Showing the plan, asking, saving
 * the whole jobs, editing, reading back, rolling back and undoing are the same for every kind.
 */

/** A job's whole definition, unredacted, without its id and its run state. */
export interface JobDefinition extends Fields {
  name: string;
  enabled: boolean;
  schedule: Fields;
  payload: Fields;
}

/** A job as the gateway lists it. */
export interface GatewayJob {
  id: string;
  definition: JobDefinition;
  state: Fields;
  /** From OpenClaw 2026.8, an edit that names this revision is rejected if the job has changed since. */
  revision: string | undefined;
}

/** One write to the gateway's jobs. It is unrelated to a step on a run's timeline. */
export type Step =
  /** `after` is the whole definition that the job should have. A field that it lacks is cleared. */
  { action: "edit"; id: string; before: JobDefinition; after: JobDefinition } | { action: "add"; after: JobDefinition };

export interface Plan {
  /** Carried out in order, and undone in reverse. With no steps, only the notes are shown. */
  steps: Step[];
  /** Sentences that are shown under the steps. */
  notes?: string[];
  /**
   * A reason, found in the gateway's own jobs, why a person should decide. `apply --safe` skips a plan that has one,
   * even if the finding is marked as safe.
   */
  risk?: string;
}

export interface ChangeContext {
  /** The finding's short id, and the id of its instance. */
  findingId: string;
  instanceId: string;
  /** Tidewatch's ids of the change's jobs, in the same order. */
  jobIds: string[];
  /** Throws if no server can be found. `undo` needs none, so this is not looked up in advance. */
  server(): ServerClient;
}

export interface PlanContext extends ChangeContext {
  /** The change's jobs, in the same order. Each is enabled, and is still as the finding saw it. */
  jobs: [GatewayJob, ...GatewayJob[]];
  openclawVersion: string;
  /** Calls a method of the gateway. A plan only reads with it. */
  call(method: string, params: Fields): Promise<Fields>;
  /** OpenClaw's state directory. */
  stateDirectory: string;
  /** The folder, inside the state directory, for the files that `apply` keeps. It may not exist yet. */
  directory: string;
  /** If true, planning must leave no file behind and tell the server nothing. */
  isDryRun: boolean;
  /** The value of `--tz`. */
  zone: string | undefined;
  now: number;
}

export interface ChangeKind<C extends Change> {
  /** Throws a `CommandError` that gives the reason, if the change cannot be made. */
  plan(change: C, context: PlanContext): Plan | Promise<Plan>;
  /** These are called once the jobs have been read back. An error from either is only a warning. */
  applied?(change: C, context: ChangeContext): Promise<void>;
  undone?(change: C, context: ChangeContext): Promise<void>;
}

export function edit({ id, definition }: GatewayJob, fields: Partial<JobDefinition>): Step {
  // OpenClaw keeps a job's list of tools when its payload is replaced, even by one of another kind.
  const tools = Object.entries(definition.payload).filter(([key]) => key.startsWith("toolsAllow"));
  const payload = { ...Object.fromEntries(tools), ...(fields.payload ?? definition.payload) };
  return { action: "edit", id, before: definition, after: { ...definition, ...fields, payload } };
}
