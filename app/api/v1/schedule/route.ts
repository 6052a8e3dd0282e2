import { zoneNamed } from "@/db/zones.ts";
import { readSchedule } from "@/health/schedule/schedule.ts";
import { dayAt, weekOf } from "@/health/schedule/week.ts";
import { scheduleQuery } from "@/server/api/inputs.ts";
import { readQuery } from "@/server/http/requests.ts";
import { isoDate, json, withIsoTimes } from "@/server/http/responses.ts";
import { route } from "@/server/http/routes.ts";

export const GET = route("GET /api/v1/schedule", async ({ request, db, now }) => {
  const { instance, tag, tz, date, hour } = readQuery(request, scheduleQuery);
  const zone = zoneNamed(tz);
  const week = weekOf(zone, date ?? dayAt(zone, hour ?? now));
  const schedule = await readSchedule(db, { instanceIds: instance, tags: tag }, week, now, hour);
  return json(
    withIsoTimes({ ...schedule, hours: schedule.hours.map((each) => ({ ...each, day: isoDate(each.day) })) }),
  );
});
