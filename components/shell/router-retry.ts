import { checkReadiness } from "./readiness.ts";

const RETRY_MS = 2000;
/** These statuses come from a proxy whose server is down, or from a server that is starting. */
const UNAVAILABLE_STATUSES = new Set([502, 503, 504]);

/**
 * Makes Next's router retry its requests until the server is available, and returns a function that undoes this. By
 * default a failed request causes a full page load, which leaves the user on the browser's or a proxy's error page.
 * Next has no setting for this, so `fetch` is wrapped.
 */
export function makeRouterWaitForServer(): () => void {
  const originalFetch = window.fetch;
  window.fetch = async (input, init) => {
    // Next's router marks its requests with the `rsc` (React Server Components) header.
    if (!new Headers(init?.headers).has("rsc")) return originalFetch(input, init);
    for (;;) {
      const response = await originalFetch(input, init)
        .then(whenComplete)
        .catch((error: unknown) => {
          if (init?.signal?.aborted) throw error;
        });
      if (response && !UNAVAILABLE_STATUSES.has(response.status)) return response;
      // A proxy also returns 504 when a single page is too slow. A retry would only repeat the slow work.
      if (response?.status === 504 && (await checkReadiness()) === "ready") return response;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  };
  return () => {
    window.fetch = originalFetch;
  };
}

/** A server can stop part of the way through a response, and that request must be retried too. */
async function whenComplete(response: Response): Promise<Response> {
  await response.clone().arrayBuffer();
  return response;
}
