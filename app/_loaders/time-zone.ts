import { cookies } from "next/headers";
import { isTimeZone } from "@/db/zones.ts";

/** The zone that the viewer reads times in. It is UTC until the browser has reported its own. */
export async function viewerTimeZone(): Promise<string> {
  const cookieStore = await cookies();
  const reported = cookieStore.get("tidewatch.timeZone")?.value;
  return cookieStore.get("tidewatch.zone")?.value !== "utc" && isTimeZone(reported) ? reported : "UTC";
}
