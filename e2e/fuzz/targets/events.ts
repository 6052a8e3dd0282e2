import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { RequestError } from "@/db/request-error.ts";
import { readBatch } from "@/ingest/parsing/batch.ts";
import { parseEvent } from "@/ingest/parsing/parse-event.ts";
import { T0 } from "@/ingest/testing/source.ts";
import { damagedLines, encoded, mutateBytes, mutateValue } from "../mutate.ts";
import { check } from "../oracles.ts";
import { eventOf, markerOf } from "../samples.ts";

/** Checks that a request's body is refused as a whole, or that each of its intact events is accepted. */
export async function events(random, folder) {
  const sender = random.oneIn(2) ? { bootId: "boot", seq: 1 } : {};
  const records = random.list(2, 12, (index) => ({ ...eventOf(index, random), ...sender }));
  const { bytes, intact } = random.oneIn(3) ? damagedDocument(random, records) : damagedLines(random, records);
  const isEncodingDamaged = random.oneIn(8);
  const body = isEncodingDamaged ? mutateBytes(random, encoded(random, bytes)) : encoded(random, bytes);
  writeFileSync(join(folder, "body"), body);

  const items = await readBatch(body).catch((error) => {
    if (!(error instanceof RequestError)) throw error;
  });
  if (items === undefined) return;
  const accepted = items.flatMap((item) => parseEvent(item, "salt", T0).event ?? []);
  const stored = JSON.stringify(accepted).replaceAll("\\\\", "");
  check(!/\\u(0000|d[89a-f])/.test(stored), "An accepted event has a character that Postgres cannot store");
  for (const { index } of isEncodingDamaged ? [] : intact)
    check(stored.includes(markerOf(index)), "Silent loss: an intact event", markerOf(index));
  return items;
}

function damagedDocument(random, records) {
  const damaged = random.below(records.length);
  const list = records.with(damaged, mutateValue(random, records[damaged]));
  return {
    bytes: Buffer.from(JSON.stringify(random.pick([list, { events: list }]), null, random.pick([0, 2]))),
    intact: records.flatMap((_, index) => (index === damaged ? [] : { index })),
  };
}
