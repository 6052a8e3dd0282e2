import { rootCause } from "@/db/errors.ts";
import { RequestError } from "@/db/request-error.ts";
import type { RecordedSpan } from "@/db/traced.ts";
import type { TaskName } from "./tasks.ts";

/* What the main thread and a worker thread send each other. */

export interface WorkerSettings {
  databaseUrl: string;
  connections: number;
  querySeconds: number;
}

export interface TaskRequest {
  id: number;
  name: TaskName;
  input: unknown;
  /** Whether the response should carry the task's spans. */
  isTraced: boolean;
}

export type TaskResponse = { id: number; span?: RecordedSpan } & ({ result: unknown } | { failure: Failure });

/** Copying an error between threads would drop its class and its code, which decide the response's status. */
type Failure =
  | { rejection: Pick<RequestError, "code" | "message" | "retryAfterSeconds"> }
  | { message: string; code: string | undefined; stack: string | undefined };

export function failureOf(error: unknown): Failure {
  if (error instanceof RequestError)
    return { rejection: { code: error.code, message: error.message, retryAfterSeconds: error.retryAfterSeconds } };
  const { message, code, stack } = rootCause(error);
  return { message, code, stack };
}

export function errorOf(failure: Failure): Error {
  if (!("rejection" in failure)) return Object.assign(new Error(failure.message), failure);
  const { code, message, retryAfterSeconds } = failure.rejection;
  return new RequestError(code, message, retryAfterSeconds);
}
