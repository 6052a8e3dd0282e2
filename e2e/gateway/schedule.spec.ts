import { spawnSync } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "@playwright/test";
import fc from "fast-check";
import { offsetIn } from "@/db/zones.ts";
import { findMisses } from "@/health/slots/find-misses.ts";
import { timetableOf } from "@/health/slots/timetable.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";
import { scratchDirectory } from "../tidewatch.ts";

/** The first two are set by scripts/test-gateway.js. */
const { GATEWAY_VERSION, GATEWAY_PATH = "", PROPERTY_RUNS = 1500 } = process.env;

const HOST_ZONE = "Europe/London";
const GRACE_MS = 5 * MINUTE;
/** OpenClaw delays a slot's run until this long after the previous run has ended. */
const REFIRE_GAP_MS = 2000;
const ZONES = [
  ...["UTC", "Asia/Kathmandu", "America/New_York", "Europe/Berlin", "Australia/Sydney", "Pacific/Chatham"],
  // These change their clocks by half an hour, by two hours, or at midnight.
  ...["Australia/Lord_Howe", "Antarctica/Troll", "America/Santiago", "America/Havana", "Africa/Cairo"],
];

/** Returns the days on which a zone's clocks change, and the ends of months of each length. */
function hardDays(zone) {
  const days = Array.from({ length: 365 }, (_, day) => Date.UTC(2027, 0, 1 + day));
  const changes = days.filter((day) => offsetIn(zone, day) !== offsetIn(zone, day + DAY));
  return [...changes, ...changes, ...["2027-02-28", "2028-02-29", "2027-04-30", "2027-12-31"].map(Date.parse)];
}

const oneOf = (text) => fc.constantFrom(...text.split(" "));
const expression = fc.oneof(
  { weight: 1, arbitrary: oneOf("@hourly @daily @weekly @monthly") },
  {
    weight: 20,
    arbitrary: fc
      .tuple(
        fc.constantFrom("", "", "", " ", "0 ", "20 "),
        oneOf("0 0 0 30 15,45 59 */20 */7 10-40/15 *"),
        oneOf("* * */2 */5 0 1 2 2 3 23 1-3 0,2,4 9,17"),
        fc.oneof(fc.constant("*"), oneOf("* ? 1 */2 */5 */10 1,30 29 31 L 15W 8-14")),
        oneOf("* * * * * * 2,3 */3 MAR-NOV"),
        fc.oneof(fc.constant("*"), oneOf("* * ? 0 7 1-5 */2 SAT,SUN 0#2 5L +1")),
      )
      .map(([seconds, ...fields]) => seconds + fields.join(" ")),
  },
);
const outcome = fc.record({
  durationMs: fc.oneof(fc.integer({ min: 1, max: MINUTE }), fc.integer({ min: 1, max: 90 * MINUTE })),
  error: fc.constantFrom(undefined, undefined, undefined, "429 rate limit exceeded", "The script is wrong"),
});
const jobs = fc.constantFrom(...ZONES, HOST_ZONE).chain((zone) =>
  fc
    .tuple(fc.constantFrom(...daysByZone.get(zone)), fc.oneof(fc.nat(DAY), fc.integer({ min: -4 * DAY, max: DAY })))
    .map(([day, offset]) => day + offset)
    .chain((from) => {
      const cron = fc.record({
        kind: fc.constant("cron"),
        expr: expression,
        tz: zone === HOST_ZONE ? fc.constantFrom(undefined, "", " ") : fc.constantFrom(zone, ` ${zone} `),
        staggerMs: fc.constantFrom(undefined, undefined, 0, 30_000, HOUR),
      });
      const every = fc.record({
        kind: fc.constant("every"),
        everyMs: fc.constantFrom(MINUTE, 7 * MINUTE, 30 * MINUTE, HOUR, DAY),
        anchorMs: fc.oneof(fc.constantFrom(from, from + 2 * HOUR), fc.integer({ min: from - 9 * DAY, max: from })),
      });
      return fc.record({
        id: fc.uuid(),
        from: fc.constant(from),
        schedule: fc.oneof({ weight: 4, arbitrary: cron }, { weight: 1, arbitrary: every }),
        outcomes: fc.array(outcome, { maxLength: 8 }),
      });
    }),
);
const daysByZone = new Map([...ZONES, HOST_ZONE].map((zone) => [zone, hardDays(zone)]));

function runRealScheduler(cases) {
  const command = GATEWAY_PATH.split(delimiter)
    .map((folder) => join(folder, "openclaw"))
    .find(existsSync);
  if (!GATEWAY_VERSION || !command) throw new Error('Run this with "npm run test:gateway".');
  const home = scratchDirectory();
  const script = fileURLToPath(new URL("real-scheduler.js", import.meta.url));
  const { status, stdout, stderr } = spawnSync("node", [script, join(dirname(realpathSync(command)), "dist")], {
    input: JSON.stringify(cases),
    env: { PATH: GATEWAY_PATH, HOME: home.path, TMPDIR: home.path, TZ: HOST_ZONE },
    encoding: "utf8",
    maxBuffer: 2 ** 28,
  });
  home.remove();
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Returns how Tidewatch disagrees with the real scheduler about a job, if it does. */
function disagreement({ id, schedule, from }, { first, firings, next }) {
  const timetable = timetableOf(id, { schedule, createdAtMs: from }, HOST_ZONE, GATEWAY_VERSION);
  const slot = timetable?.after(from) ?? null;
  if (slot !== first) return `The first slot is ${slot}, not ${first}.`;
  if (next === null) return undefined;
  const missesUpTo = (completeUpTo) => {
    const input = { timetable, completeUpTo, graceMs: GRACE_MS, firings, queueFull: [], outages: [] };
    const found = [];
    for (let [at, previous] = [slot, undefined]; at !== null && at !== previous && found.length === 0; ) {
      const { misses, nextSlot } = findMisses({ ...input, slot: at });
      found.push(...misses.map((miss) => miss.at));
      [at, previous] = [nextSlot, at];
    }
    return found;
  };
  // The scheduler made every run until `next`, and then stopped.
  const [falseMiss] = missesUpTo(next - REFIRE_GAP_MS + GRACE_MS - 1);
  if (falseMiss !== undefined) return `The slot at ${falseMiss} is missed, though no run was due before ${next}.`;
  // A retry, the end of a backoff and a slot near a clock change need not be reported, but a later slot must be.
  const isPlain = firings.slice(-2).every(({ failures }) => failures === 0) && timetable.slackAt(next) === 0;
  const later = timetable.after(next + (schedule.everyMs ?? 0) + 4 * HOUR);
  const deadline = isPlain && next > (firings.at(-1)?.endedAt ?? 0) + MINUTE ? next : later;
  if (deadline === null || missesUpTo(deadline + timetable.slackAt(deadline) + GRACE_MS).length > 0) return undefined;
  return `No slot is missed by ${deadline}, though a run was due at ${next}.`;
}

test("a slot is missed only if the real scheduler would have run it, and a scheduler that stops is noticed", () => {
  const cases = fc.sample(jobs, { seed: 1, numRuns: Number(PROPERTY_RUNS), unbiased: true });
  const results = runRealScheduler(cases);
  expect(results.filter(({ firings }) => firings.some(({ failures }) => failures > 1)).length).toBeGreaterThan(0);
  const disagreements = cases.flatMap((job, index) => {
    const problem = disagreement(job, results[index]);
    return problem ? `${problem} ${JSON.stringify({ ...job, outcomes: undefined, ...results[index] })}` : [];
  });
  expect(disagreements.slice(0, 10), `${disagreements.length} of ${cases.length} jobs disagree`).toEqual([]);
});
