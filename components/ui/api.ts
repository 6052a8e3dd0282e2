/** Rejects with an error whose message can be shown as it is. */
export async function callApi<T = unknown>(method: string, path: string, body?: object): Promise<T> {
  const response = await fetch(`/api/v1${path}`, {
    method,
    ...(body instanceof FormData
      ? { body }
      : { headers: { "content-type": "application/json" }, body: body && JSON.stringify(body) }),
  }).catch(() => {
    // A browser fails in the same way when it is asked to send a folder.
    throw new Error(
      body instanceof FormData
        ? "The upload failed. Choose files, not folders, and check the connection."
        : "The server cannot be reached. Try again in a moment.",
    );
  });
  const answer = await response.json().catch(() => undefined);
  if (response.ok) return answer;
  throw new Error(answer?.error?.message ?? `The server answered ${response.status}.`);
}
