import fc from "fast-check";
import { expect, test } from "vitest";
import { localDayOf } from "./local-day.ts";

const ZONES = ["UTC", "Europe/Berlin", "America/Havana", "America/Santiago", "Asia/Kathmandu", "Pacific/Kiritimati"];
/** Clocks change near these dates, in Havana and Santiago at midnight. */
const CHANGES = ["2027-03-14", "2027-03-28", "2027-04-04", "2027-09-05", "2027-10-31", "2027-11-07"].map(Date.parse);

test("a day runs from one change of the local date to the next", () => {
  const offsets = fc.integer({ min: -86_400_000, max: 86_400_000 });
  fc.assert(
    fc.property(fc.constantFrom(...ZONES), fc.constantFrom(...CHANGES), offsets, (timeZone, change, offset) => {
      const { format } = new Intl.DateTimeFormat("en", { timeZone });
      const { start, end } = localDayOf(timeZone, change + offset);
      const isSameDate = [start - 1, start, end - 1, end].map((time) => format(time) === format(change + offset));
      expect(isSameDate).toEqual([false, true, true, false]);
    }),
    { seed: 15, numRuns: 200 },
  );
});
