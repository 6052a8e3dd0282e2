import { type Fields, fieldsOf } from "@/contract/fields.ts";
import { jsonIn, MAX_RESPONSE_BYTES, readJsonBody } from "./response.ts";

export interface PostResponse {
  status: number;
  retryAfter: string | undefined;
  /** Empty unless the body is JSON within the size limit. */
  body: Fields;
}

/** The part of undici's `Dispatcher` that is used here. undici is the HTTP client behind Node's `fetch`. */
interface Dispatcher {
  dispatch(request: object, handler: ResponseHandler): unknown;
}

interface ResponseHandler {
  onConnect(abort: (reason: Error) => void): void;
  onHeaders(status: number, namesAndValues: readonly (Buffer | string)[]): boolean;
  onData(chunk: Buffer): boolean;
  onComplete(): void;
  onError(error: Error): void;
}

type Headers = Record<string, string>;

/** Every copy of undici in a process shares its dispatcher here. The number is the version of the interface above. */
const GLOBAL_DISPATCHER = Symbol.for("undici.globalDispatcher.1");
const TIMEOUT_MS = 30_000;

/**
 * Posts a body, and follows no redirect. The request goes straight to the dispatcher that `fetch` uses, so it obeys the
 * gateway's proxy and TLS settings without the CPU time of the streams and objects that `fetch` builds. A process has
 * no dispatcher until its first `fetch`.
 */
export function post(url: string, headers: Headers, body: Buffer): Promise<PostResponse> {
  const dispatcher: unknown = Reflect.get(globalThis, GLOBAL_DISPATCHER);
  const target = new URL(url);
  // `fetch` refuses a URL that has credentials, whereas the dispatcher would silently leave them out.
  if (!isDispatcher(dispatcher) || target.username || target.password) return postWithFetch(url, headers, body);
  return dispatch(dispatcher, target, headers, body);
}

function isDispatcher(value: unknown): value is Dispatcher {
  return typeof fieldsOf(value).dispatch === "function";
}

export async function postWithFetch(url: string, headers: Headers, body: Buffer): Promise<PostResponse> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, {
    method: "POST",
    headers,
    body: new Uint8Array(body),
    redirect: "manual",
    signal,
  });
  const retryAfter = response.headers.get("retry-after") ?? undefined;
  return { status: response.status, retryAfter, body: await readJsonBody(response) };
}

function dispatch(dispatcher: Dispatcher, url: URL, headers: Headers, body: Buffer): Promise<PostResponse> {
  const { origin, pathname, search } = url;
  // Some firewalls refuse a request that lacks these two headers, which `fetch` always sends.
  const allHeaders = { accept: "*/*", "user-agent": "node", ...headers };
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let head: Omit<PostResponse, "body"> | undefined;
    let abort: ((reason: Error) => void) | undefined;
    let failure: Error | undefined;
    const fail = (error: Error): void => {
      if (failure) return;
      failure = error;
      clearTimeout(timer);
      if (head) resolve({ ...head, body: {} });
      // `fetch` also gives the network's error as the cause.
      else reject(new Error(error.message, { cause: error }));
      abort?.(error);
    };
    const timer = setTimeout(() => fail(new Error("no response in time")), TIMEOUT_MS).unref();
    dispatcher.dispatch(
      { origin, path: pathname + search, method: "POST", headers: allHeaders, body, maxRedirections: 0 },
      {
        onConnect(abortRequest) {
          abort = abortRequest;
          if (failure) abort(failure);
        },
        onHeaders(status, namesAndValues) {
          if (status >= 200) head = { status, retryAfter: retryAfterIn(namesAndValues) };
          return true;
        },
        onData(chunk) {
          size += chunk.length;
          if (size > MAX_RESPONSE_BYTES) fail(new Error("the response is too large"));
          else chunks.push(chunk);
          return true;
        },
        onComplete() {
          if (head === undefined) return fail(new Error("the response has no status"));
          clearTimeout(timer);
          resolve({ ...head, body: jsonIn(chunks) });
        },
        onError(error) {
          abort = undefined;
          fail(error);
        },
      },
    );
  });
}

function retryAfterIn(namesAndValues: readonly (Buffer | string)[]): string | undefined {
  const at = namesAndValues.findIndex((item, index) => index % 2 === 0 && String(item).toLowerCase() === "retry-after");
  return at < 0 ? undefined : String(namesAndValues[at + 1]);
}
