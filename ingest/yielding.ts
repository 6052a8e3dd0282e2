import { setImmediate } from "node:timers/promises";

/** Another batch's transaction can wait this long for each of its statements, while it holds an instance's lock. */
const YIELD_INTERVAL_MS = 1;

/** Like `map`, but yields to the event loop as it goes, so that other requests are served in the meantime. */
export async function mapYielding<Item, Result>(
  items: Iterable<Item>,
  convert: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  let yieldedAt = performance.now();
  for (const item of items) {
    if (performance.now() - yieldedAt > YIELD_INTERVAL_MS) {
      await setImmediate();
      yieldedAt = performance.now();
    }
    results.push(convert(item));
  }
  return results;
}
