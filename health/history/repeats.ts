import { timetableOf } from "../slots/timetable.ts";
import type { WatchedJob } from "../subject.ts";
import { MINUTE, utc } from "../words.ts";
import type { PastRun } from "./past-run.ts";

/** A gateway catches up on its jobs within this long of starting. */
const CATCH_UP_MS = 5 * MINUTE;

/** Says so if a restart made the gateway do a slot's work a second time. */
export function repeatAfterRestart(
  job: WatchedJob,
  run: PastRun,
  lastGood: PastRun | undefined,
  gatewayStarts: readonly number[],
  gatewayZone: string | undefined,
): string | undefined {
  const restartedAt = gatewayStarts.find((at) => at <= run.startedAt && run.startedAt - at <= CATCH_UP_MS);
  if (restartedAt === undefined || lastGood === undefined || lastGood.startedAt > restartedAt) return undefined;
  const timetable = timetableOf(job.sourceId, job.definition ?? {}, gatewayZone);
  // An interval job has no fixed slots to compare with.
  if (timetable === undefined || timetable.everyMs !== undefined) return undefined;
  const nextDue = timetable.after(lastGood.startedAt) ?? Number.POSITIVE_INFINITY;
  if (nextDue <= run.startedAt + MINUTE) return undefined;
  return `It ran again after the gateway restarted at ${utc(restartedAt)}, though the run at ${utc(lastGood.startedAt)} had done this slot’s work.`;
}
