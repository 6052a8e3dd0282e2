import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import type { N8nStatus } from "@/db/schema/n8n.ts";
import { type HttpResponse, send } from "@/outbound/http.ts";
import { retryAfterMs, safeExcerpt } from "@/outbound/responses.ts";

/*
 * Reads n8n's public API, version 1. The schemas keep only the fields that Tidewatch uses, and require little more than
 * an id, so that one odd workflow does not make the whole n8n unreadable.
 */

const id = z.union([z.string().min(1).max(100), z.number()]).transform(String);
const time = z
  .string()
  .nullish()
  .transform((text) => Date.parse(text ?? "") || null);
const fields = z.record(z.string(), z.unknown()).catch({});
const optionalText = z.string().optional().catch(undefined);
const node = z.object({ type: z.string(), disabled: z.boolean().catch(false), parameters: fields });
const nodes = z.array(node.catch({ type: "", disabled: true, parameters: {} }));

const workflowSchema = z.object({
  id,
  name: optionalText,
  active: z.boolean().catch(false),
  isArchived: z.boolean().catch(false),
  versionId: optionalText,
  nodes: nodes.catch([]),
  settings: fields,
  /** From n8n 2, `nodes` is a draft, and this is the version that runs. */
  activeVersion: z.object({ versionId: optionalText, nodes }).optional().catch(undefined),
});

const KNOWN_STATUS = /^(new|running|waiting|success|error|failed|crashed|canceled)$/;

const executionSchema = z
  .object({
    id,
    workflowId: id.nullish(),
    mode: z.string().catch("trigger"),
    status: z.string().regex(KNOWN_STATUS).optional().catch(undefined),
    finished: z.boolean().nullish(),
    retryOf: id.nullish(),
    startedAt: time,
    stoppedAt: time,
    waitTill: time,
  })
  .transform(({ status, finished, waitTill, ...execution }) => ({
    ...execution,
    // Older versions list no status, and any version may list "unknown".
    status: status ?? (waitTill ? "waiting" : finished ? "success" : execution.stoppedAt ? "error" : "running"),
  }));

export const errorSchema = z
  .preprocess(
    (error) => (typeof error === "string" ? { message: error } : error),
    z.object({
      message: optionalText,
      description: optionalText,
      node: z.object({ name: z.string() }).optional().catch(undefined),
    }),
  )
  .optional()
  .catch(undefined);

const resultSchema = z.object({
  lastNodeExecuted: optionalText,
  error: errorSchema,
  /** This replaces `error` if the workflow has a redaction policy. */
  redactedError: z.object({ type: optionalText, httpCode: optionalText }).optional().catch(undefined),
  runData: fields,
});

export type Workflow = z.output<typeof workflowSchema>;
export type WorkflowNode = Workflow["nodes"][number];
export type Execution = z.output<typeof executionSchema>;
export type ExecutionResult = z.output<typeof resultSchema>;

/** `hasMore` is true on the last page if n8n repeated a cursor, so that the rest cannot be read. */
export interface Page<T> {
  items: T[];
  hasMore: boolean;
}

type Problem = NonNullable<N8nStatus["problem"]>;

/** A request that failed. The message is a sentence for an operator. `status` is undefined if there was no answer. */
export class N8nError extends Error {
  readonly kind: Problem["kind"];
  readonly status: number | undefined;

  constructor(message: string, status?: number) {
    super(message);
    this.kind = status === 401 || status === 403 ? "rejected" : "unreachable";
    this.status = status;
  }

  get isTransient(): boolean {
    return this.status === undefined || this.status === 429 || this.status >= 500;
  }
}

/** The most that n8n allows. Workflows are large, so fewer of them are read at once. */
const EXECUTIONS_PER_PAGE = 250;
const WORKFLOWS_PER_PAGE = 100;
const MAX_WORKFLOW_PAGES = 100;
const MAX_RESPONSE_MIB = 32;
/** How long one client may wait for rate limits in all, and how long it waits if n8n does not say. */
const MAX_WAIT_MS = 10_000;
const DEFAULT_WAIT_MS = 1000;
const MAX_ATTEMPTS = 3;
const NOT_THE_API = "Check that the address is n8n’s own, and that its public API is on.";

export class N8nClient {
  readonly #url: string;
  readonly #apiKey: string;
  readonly #stop: AbortSignal | undefined;
  #waitedMs = 0;

  constructor({ url, apiKey }: { url: string; apiKey: string }, stop?: AbortSignal) {
    this.#url = url;
    this.#apiKey = apiKey;
    this.#stop = stop;
  }

  /** Throws unless the key can list workflows and executions. */
  async verify(): Promise<void> {
    await this.#pages("workflows", { limit: "1" }, workflowSchema).next();
    await this.#pages("executions", { limit: "1" }, executionSchema).next();
  }

  async workflows(): Promise<Workflow[]> {
    const readAll = async (query: Record<string, string>): Promise<Workflow[]> => {
      const pages: Workflow[][] = [];
      for await (const { items, hasMore } of this.#pages("workflows", query, workflowSchema)) {
        pages.push(items);
        if (!hasMore) return [...new Map(pages.flat().map((workflow) => [workflow.id, workflow])).values()];
        if (pages.length === MAX_WORKFLOW_PAGES) break;
      }
      throw new N8nError("Its list of workflows does not end.");
    };
    const limit = String(WORKFLOWS_PER_PAGE);
    // Older versions reject a parameter that they do not know.
    return (await unlessStatus(400, readAll({ limit, excludePinnedData: "true" }))) ?? readAll({ limit });
  }

  /** Yields pages, newest first. n8n leaves out the running executions unless they are asked for. */
  executions(status?: "running" | "waiting"): AsyncGenerator<Page<Execution>> {
    return this.#pages(
      "executions",
      { limit: String(EXECUTIONS_PER_PAGE), ...(status && { status }) },
      executionSchema,
    );
  }

  /** Returns undefined if n8n has deleted the execution. */
  execution(executionId: string): Promise<Execution | undefined> {
    return unlessStatus(404, this.#get(`executions/${encodeURIComponent(executionId)}`, {}, executionSchema));
  }

  async result(executionId: string): Promise<ExecutionResult> {
    const schema = z.object({
      data: z.object({ resultData: resultSchema }).optional().catch(undefined),
      dataTooLargeToDisplay: z.boolean().catch(false),
    });
    const path = `executions/${encodeURIComponent(executionId)}`;
    const { data, dataTooLargeToDisplay } = await this.#get(path, { includeData: "true" }, schema);
    if (dataTooLargeToDisplay) throw new N8nError("The execution’s data is too large for it to send.", 200);
    if (data === undefined) throw new N8nError("It sends no data for the execution.", 200);
    return data.resultData;
  }

  async *#pages<T>(path: string, query: Record<string, string>, item: z.ZodType<T>): AsyncGenerator<Page<T>> {
    const schema = z.object({ data: z.array(item), nextCursor: z.string().nullish() });
    const followed = new Set<unknown>();
    let cursor: string | null | undefined;
    do {
      const page: z.output<typeof schema> = await this.#get(path, { ...query, ...(cursor && { cursor }) }, schema);
      followed.add(cursor);
      cursor = page.nextCursor;
      yield { items: page.data, hasMore: Boolean(cursor) };
    } while (cursor && !followed.has(cursor));
  }

  /** Waits out a short rate limit, because a poll that started again would meet it at the same page. */
  async #send(url: string, maxResponseBytes: number): Promise<HttpResponse> {
    const headers = { "x-n8n-api-key": this.#apiKey, accept: "application/json" };
    for (let attempt = 1; ; attempt++) {
      const response = await send({ url, headers, maxResponseBytes }, this.#stop);
      if (response.status !== 429 || attempt === MAX_ATTEMPTS) return response;
      const waitMs = retryAfterMs(response.headers["retry-after"], Date.now()) ?? DEFAULT_WAIT_MS;
      if (this.#waitedMs + waitMs > MAX_WAIT_MS) return response;
      this.#waitedMs += waitMs;
      await sleep(waitMs, undefined, { signal: this.#stop });
    }
  }

  async #get<T>(path: string, query: Record<string, string>, schema: z.ZodType<T>): Promise<T> {
    const maxResponseBytes = MAX_RESPONSE_MIB * 2 ** 20;
    const url = `${this.#url}/api/v1/${path}?${new URLSearchParams(query)}`;
    const { status, bytes, text } = await this.#send(url, maxResponseBytes).catch((error: Error) => {
      throw new N8nError(`It could not be reached (${error.message}).`);
    });
    if (bytes.length > maxResponseBytes) throw new N8nError(`Its answer is over ${MAX_RESPONSE_MIB} MiB.`, status);
    const body = parseJson(text);
    if (status !== 200) throw new N8nError(this.#describeRefusal(status, body), status);
    const parsed = schema.safeParse(body);
    if (!parsed.success) throw new N8nError(`Its answer is not what n8n’s API sends. ${NOT_THE_API}`, status);
    return parsed.data;
  }

  #describeRefusal(status: number, body: unknown): string {
    if (status === 401) return "It rejects the API key (401), which may have expired or been deleted.";
    if (status === 403)
      return "It denies access (403). The API key needs the scopes workflow:list, execution:list and execution:read.";
    if (status >= 300 && status < 400) return `It redirects (${status}). Give the address that it redirects to.`;
    if (status === 404) return `It answers 404. ${NOT_THE_API}`;
    const message = z.object({ message: z.string() }).safeParse(body).data?.message;
    return `It answers ${status}${message ? ` (${safeExcerpt(message, [this.#apiKey])})` : ""}.`;
  }
}

/** Resolves to undefined if n8n answers the request with this status. */
export async function unlessStatus<T>(status: number, request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof N8nError && error.status === status) return undefined;
    throw error;
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
