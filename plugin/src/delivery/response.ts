import { type Fields, fieldsOf } from "@/contract/fields.ts";

/** Large enough for a response that rejects every event of a batch. */
export const MAX_RESPONSE_BYTES = 2 * 1024 * 1024;

/**
 * Returns an empty object unless the body is JSON within the size limit, which protects the gateway's memory and CPU.
 */
export async function readJsonBody({ body }: Response): Promise<Fields> {
  const reader = body?.getReader();
  const chunks: Uint8Array[] = [];
  try {
    for (let size = 0; size <= MAX_RESPONSE_BYTES; ) {
      const chunk = await reader?.read();
      if (chunk === undefined || chunk.done) return jsonIn(chunks);
      size += chunk.value.length;
      chunks.push(chunk.value);
    }
    await reader?.cancel();
  } catch {
    // The body was truncated.
  }
  return {};
}

/** Returns an empty object unless the chunks together are JSON. */
export function jsonIn(chunks: readonly Uint8Array[]): Fields {
  try {
    return fieldsOf(JSON.parse(Buffer.concat(chunks).toString()));
  } catch {
    return {};
  }
}
