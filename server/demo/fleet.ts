import { DAY } from "@/health/words.ts";
import { adviceScenarioJobs, withAdviceScenario } from "./advice-scenarios.ts";
import { appliedAdviceJobs } from "./apply-scenarios.ts";
import { HOME_GATEWAY_DOWNTIME, homeScenarios, productionScenarios, researchScenarios } from "./incident-scenarios.ts";
import { type DemoGateway, type DemoJob, GPT, HAIKU, LOCAL, type Model, SONNET } from "./plan.ts";
import { repairGateway } from "./repair-scenarios.ts";
import { homeReplyJobs, researchReplyJobs } from "./reply-scenarios.ts";
import { routineJob } from "./routine-jobs.ts";

/** Job names by agent. */
const PRODUCTION = {
  ops: "disk-space-check tls-expiry-check uptime-check error-budget-check dns-drift-check replica-lag-check cloud-spend-report incident-digest postgres-backup uploads-backup audit-log-backup status-page-sync alert-noise-report dependency-check",
  support:
    "support-inbox-triage bug-tracker-triage app-review-digest help-centre-sync community-digest csat-report escalation-triage",
  finance: "revenue-report stripe-payout-sync expense-triage failed-payment-check exchange-rate-sync runway-report",
  data: "signup-funnel-report retention-report crm-sync product-analytics-sync data-freshness-check search-index-sync experiment-report schema-drift-check",
  main: "standup-digest changelog-digest calendar-sync hiring-pipeline-report pull-request-triage security-advisory-digest docs-link-check",
};
const RESEARCH = {
  research:
    "arxiv-digest hacker-news-digest model-release-digest benchmark-report eval-regression-check gpu-usage-report dataset-sync paper-inbox-triage citation-report notebook-backup",
  marketing:
    "brand-mention-digest seo-rank-report newsletter-digest social-inbox-triage ad-spend-report press-digest landing-page-check keyword-sync podcast-digest",
};
const HOME = {
  main: "weather-digest news-digest email-triage family-calendar-sync bank-statement-sync energy-report nas-backup notes-backup router-check smoke-alarm-check password-vault-backup solar-yield-report recipe-digest",
};

/** These jobs demonstrate the disabled and removed states. */
const STOPPED: Readonly<Record<string, NonNullable<DemoJob["stop"]>["how"]>> = {
  "runway-report": "disabled",
  "podcast-digest": "disabled",
  "keyword-sync": "removed",
};

function routineJobs(
  byAgent: Record<string, string>,
  models: readonly [Model, ...Model[]],
  zone: string,
  start: number,
): DemoJob[] {
  return Object.entries(byAgent).flatMap(([agentId, names]) =>
    names.split(" ").map((name) => {
      const how = STOPPED[name];
      return {
        ...withAdviceScenario(routineJob(name, agentId, models, zone, start), start),
        stop: how && { at: start - 6 * DAY, how },
      };
    }),
  );
}

/** Defines the demo's four gateways and their jobs. `start` is the time at which the demo started. */
export function demoFleet(start: number): DemoGateway[] {
  return [
    {
      name: "production",
      version: "2026.9.6",
      timeZone: "UTC",
      hasChats: true,
      allowsControl: true,
      jobs: [
        ...routineJobs(PRODUCTION, [GPT, GPT, SONNET, HAIKU], "UTC", start),
        ...productionScenarios(start),
        ...adviceScenarioJobs(start),
        ...appliedAdviceJobs(start),
      ],
    },
    {
      name: "research",
      version: "2026.9.6",
      timeZone: "America/New_York",
      jobs: [
        ...routineJobs(RESEARCH, [SONNET, HAIKU, GPT], "America/New_York", start),
        ...researchScenarios(start),
        ...researchReplyJobs(start),
      ],
    },
    {
      name: "mac-mini",
      version: "2026.6.35",
      timeZone: "Europe/Berlin",
      downtime: { from: start - HOME_GATEWAY_DOWNTIME.fromAgoMs, to: start - HOME_GATEWAY_DOWNTIME.toAgoMs },
      jobs: [
        ...routineJobs(HOME, [HAIKU, HAIKU, LOCAL], "Europe/Berlin", start),
        ...homeScenarios(start),
        ...homeReplyJobs(start),
      ],
    },
    repairGateway(start),
  ];
}
