import { reasonOf } from "@/db/errors.ts";
import { CommandError } from "./errors.ts";

const TIMEOUT_MS = 30_000;

/** A temporary failure: the request may succeed if it is retried. */
export class ServerUnavailable extends CommandError {
  /** The wait from the response's Retry-After header, or 0 if there was none. */
  readonly retryAfterMs: number;

  constructor(message: string, retryAfterMs = 0) {
    super(message);
    this.retryAfterMs = retryAfterMs;
  }
}

/** The server answered with an error that a retry would not change. */
export class ServerRefusal extends CommandError {
  readonly status: number;

  constructor(message: string, status: number) {
    super(message);
    this.status = status;
  }
}

/** Calls a Tidewatch server with one key or token. */
export class ServerClient {
  readonly url: string;
  readonly key: string;

  constructor(url: string, key: string) {
    this.url = url;
    this.key = key;
  }

  async fetch(path: string, method = "GET", body?: object | string): Promise<Response> {
    const response = await fetch(this.url + path, {
      method,
      headers: { authorization: `Bearer ${this.key}`, "content-type": "application/json" },
      body: typeof body === "object" ? JSON.stringify(body) : body,
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((error: unknown) => {
      throw new ServerUnavailable(`Cannot reach ${this.url}: ${reasonOf(error)}.`);
    });
    if (response.ok) return response;
    const errorBody = (await response.json().catch(() => undefined)) as { error?: { message?: string } } | undefined;
    const message = `${this.url} responded with ${response.status}: ${errorBody?.error?.message ?? "is that a Tidewatch server?"}`;
    if (response.status <= 500 && response.status !== 429) throw new ServerRefusal(message, response.status);
    throw new ServerUnavailable(message, Number(response.headers.get("retry-after")) * 1000 || 0);
  }

  async json<T>(path: string, method?: string, body?: object | string): Promise<T> {
    const response = await this.fetch(path, method, body);
    return response.json().catch(() => {
      throw new CommandError(`${this.url} did not respond with JSON: is that a Tidewatch server?`);
    }) as Promise<T>;
  }
}
