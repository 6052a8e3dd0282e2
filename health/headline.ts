import type { Severity } from "@/db/enums.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import type { JobState } from "@/db/queries/job-overviews.ts";
import { formatCount, plural } from "@/format/numbers.ts";

export interface Headline {
  tone: Severity | "ok" | "idle";
  text: string;
}

/** Summarises all jobs in one sentence. A job that has not run, is stale or keeps failing is never called healthy. */
export function headlineOf(
  jobs: readonly Pick<JobState, "health" | "healthReason">[],
  incidents: readonly Pick<Incident, "severity" | "rule" | "title">[],
): Headline {
  const count = (...healths: JobState["health"][]): number =>
    jobs.filter(({ health }) => healths.includes(health)).length;
  const stale = jobs.filter(({ healthReason }) => healthReason === "stale").length;
  const unconfirmed = jobs.filter(({ healthReason }) => healthReason === "no_saved_successes").length;
  const [healthy, unhealthy, unknown] = [count("healthy"), count("failing", "degraded"), count("unknown")];
  const notYetRun = unknown - stale - unconfirmed;
  const active = healthy + unhealthy + unknown;
  const critical = incidents.filter(({ severity }) => severity === "critical").length;
  const tone = critical > 0 ? "critical" : "warning";
  const needAttention = `${formatCount(unhealthy)} of ${plural(active, "job")} ${unhealthy === 1 ? "needs" : "need"} attention`;
  const silent = incidents.filter(({ rule }) => rule === "silent");
  if (silent.length > 0) {
    const whoIsSilent = silent.length === 1 ? silent[0]?.title : `${silent.length} instances are silent`;
    return { tone, text: `${whoIsSilent}${unhealthy > 0 ? `, and ${needAttention}` : ""}.` };
  }
  if (incidents.length > 0) {
    const open = `${plural(incidents.length, "open incident")}${critical > 0 ? `, ${critical} critical` : ""}`;
    return {
      tone,
      text:
        unhealthy > 0
          ? `${needAttention}: ${open}.`
          : `No job is failing, but there ${incidents.length === 1 ? "is" : "are"} ${open}.`,
    };
  }
  if (count("degraded") > 0) return { tone, text: `No incident is open, but ${needAttention}.` };
  if (unhealthy > 0)
    return { tone, text: `No incident is open, but ${plural(unhealthy, "job")} did not succeed last time.` };
  if (stale > 0)
    return {
      tone: "idle",
      text: `No job is failing, but ${formatCount(stale)} of ${plural(active, "job")} ${stale === 1 ? "has" : "have"} not been seen for over a week.`,
    };
  if (active === 0) return { tone: "idle", text: "Nothing is wrong, and no job is scheduled." };
  const groups = Object.entries({ healthy, "yet to run": notYetRun, unconfirmed })
    .filter(([, size]) => size > 0)
    .map(([words, size], index) => `${index === 0 ? plural(size, "job") : formatCount(size)} ${words}`)
    .join(", ");
  if (healthy === 0) return { tone: "idle", text: `Nothing is wrong, with ${groups}.` };
  if (unknown > 0) return { tone: "ok", text: `All is well: ${groups}.` };
  return {
    tone: "ok",
    text: active === 1 ? "The one job is healthy." : `All ${formatCount(active)} jobs are healthy.`,
  };
}
