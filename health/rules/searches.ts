import type { IncidentRow, SearchRule } from "@/db/schema/health.ts";
import { MAX_INCIDENT_RUNS } from "../incidents/reconcile.ts";
import { truncate, withCount } from "../words.ts";
import type { Finding } from "./finding.ts";
import { MATCH_LIFETIME_MS, type SearchMatch } from "./search-matches.ts";
import { keyOfSearch } from "./search-store.ts";

export interface SearchInput {
  searchRules: readonly SearchRule[];
  /** Newest first. */
  matches: readonly SearchMatch[];
  /** The instance's incidents that are open or have lately ended. They are the record of earlier matches. */
  known: readonly IncidentRow[];
  jobNames: ReadonlyMap<string, string>;
  now: number;
}

/** Returns one finding for each search rule that a run has matched within `MATCH_LIFETIME_MS`. */
export function searchFindings(input: SearchInput): Finding[] {
  return input.searchRules.flatMap((rule) => findingOf(rule, input) ?? []);
}

function findingOf(rule: SearchRule, { matches, known, jobNames, now }: SearchInput): Finding | undefined {
  const key = keyOfSearch(rule);
  const own = known.filter((incident) => incident.key === key);
  const added = matches.filter(
    (match) => match.ruleIds.includes(rule.id) && !own.some((incident) => hasCounted(incident, match)),
  );
  const earlier = own.find(({ isWatched }) => isWatched);
  const occurredAt = Math.max(added[0]?.at ?? 0, earlier?.occurredAt ?? 0);
  const expiresAt = occurredAt + MATCH_LIFETIME_MS;
  if (now >= expiresAt) return undefined;

  const runIds = [...new Set([...added.map(({ runId }) => runId), ...(earlier?.runIds ?? [])])];
  const jobIds = [...new Set([...(earlier?.jobIds ?? []), ...added.flatMap(({ jobId }) => jobId ?? [])])];
  const count =
    runIds.length < MAX_INCIDENT_RUNS ? withCount(runIds.length, "run") : `${MAX_INCIDENT_RUNS} or more runs`;
  return {
    key,
    rule: "search",
    severity: rule.severity,
    title: `${rule.name}: ${count} matched`,
    detail: added[0] ? describeMatch(added[0], jobNames) : earlier?.detail,
    cause: null,
    jobIds,
    runIds: runIds.slice(0, MAX_INCIDENT_RUNS),
    occurredAt,
    expiresAt,
  };
}

/** An incident whose list of runs is full has dropped its oldest runs, which must not count again. */
function hasCounted({ runIds, occurredAt }: IncidentRow, { runId, at }: SearchMatch): boolean {
  return runIds.includes(runId) || (runIds.length >= MAX_INCIDENT_RUNS && at <= occurredAt);
}

function describeMatch({ jobId, kind, error }: SearchMatch, jobNames: ReadonlyMap<string, string>): string {
  const name = jobId === null ? undefined : jobNames.get(jobId);
  const subject = name === undefined ? `a run outside any job (${kind})` : `a run of ${truncate(name, 100)}`;
  return [`The latest match is ${subject}.`, error].filter(Boolean).join("\n");
}
