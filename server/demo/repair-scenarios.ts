import type { RepairSettingsChange } from "@/db/repair-settings.ts";
import type { JobRules } from "@/health/settings.ts";
import { DAY, HOUR, MINUTE } from "@/health/words.ts";
import {
  type DemoGateway,
  type DemoJob,
  exec,
  GPT,
  HAIKU,
  type Model,
  nameOf,
  type Plan,
  read,
  SONNET,
  write,
} from "./plan.ts";

/*
 * A gateway whose problems Tidewatch repairs. Each kind of repair has a job whose mode is `act` (repair automatically),
 * and whose problem is hours old. The suggestions come from the jobs that keep the default mode, here and on the other
 * gateways.
 */

const GEMINI: Model = { provider: "google", model: "gemini-2.5-flash", price: [0.3, 2.5] };
const MISTRAL: Model = { provider: "mistral", model: "mistral-small-latest", price: [0.1, 0.3] };
const RETIRED: Model = { provider: "anthropic", model: "claude-3-sonnet-20240229", price: [3, 15] };
const RETIRED_LARGE: Model = { provider: "anthropic", model: "claude-3-opus-20240229", price: [15, 75] };
const MISSPELT: Model = { provider: "anthropic", model: "claude-sonet-4-5" };

export const DEMO_REPAIR_SETTINGS: RepairSettingsChange = {
  tiers: [
    { name: "standard", models: [SONNET, GPT].map(nameOf) },
    { name: "fast", models: [HAIKU, GEMINI, MISTRAL].map(nameOf) },
  ],
};

interface Scenario extends Pick<DemoJob, "name" | "prompt" | "rules" | "slackChannel" | "timeoutSeconds"> {
  model: Model;
  /** How long before the demo's start the problem appeared, in a run of this job. */
  agoMs: number;
  problem: Partial<Plan>;
  /** The problem affects every later run too. */
  isLasting?: true;
  /** The job was created just before the problem, so it has no successful run. */
  isNew?: true;
  isDisabledByGateway?: true;
}

const EVERY_MS = 6 * HOUR;
const OUTAGE_AGO_MS = 11.5 * HOUR;

const refusal = (error: string): Partial<Plan> => ({ providerFailure: { error } });
const notFound = ({ model }: Model): Partial<Plan> => refusal(`404 model: ${model} was not found`);
const OUT_OF_QUOTA = refusal("429 You exceeded your current quota, please check your plan and billing details.");
const EXPENSIVE = { calls: Array.from({ length: 40 }, (_, page) => read(`exports/page-${page + 1}.csv`)) };
const looping = (command: string, error: string): Partial<Plan> => ({
  calls: Array(1000).fill({ ...exec(command, 8000), error }),
});
const ACTS_ON_OUTAGE: JobRules = { repairs: { switch_model: "act", rerun: "act" } };
const REPLACES_MODEL: JobRules = { repairs: { replace_model: "act" } };

const SCENARIOS: readonly Scenario[] = [
  {
    name: "review-moderation",
    prompt: "Approve or reject each new product review.",
    model: GPT,
    rules: { repairs: { stop_run: "act" } },
    timeoutSeconds: 4 * 3600,
    agoMs: 9.5 * HOUR,
    problem: looping("reviews approve 8841", "review 8841 is locked"),
  },
  {
    name: "supplier-feed-import",
    prompt: "Import the supplier's feed, and list the rows that were rejected.",
    model: GPT,
    timeoutSeconds: 4 * 3600,
    agoMs: 5 * MINUTE,
    problem: looping("feed import --resume", "another import holds the lock"),
  },
  {
    name: "price-comparison",
    prompt: "Compare our prices with the latest export from each marketplace.",
    model: SONNET,
    rules: { jobDailyBudgetUsd: 1, repairs: { pause_job: "act" } },
    agoMs: 2.5 * HOUR,
    problem: EXPENSIVE,
  },
  {
    name: "search-synonyms",
    prompt: "Find the searches that had no results, and propose synonyms.",
    model: SONNET,
    rules: { jobDailyBudgetUsd: 1 },
    agoMs: 50 * MINUTE,
    problem: EXPENSIVE,
  },
  {
    name: "product-descriptions",
    prompt: "Write a description for each new product.",
    model: GEMINI,
    rules: ACTS_ON_OUTAGE,
    agoMs: OUTAGE_AGO_MS,
    problem: OUT_OF_QUOTA,
  },
  {
    name: "size-guide-translations",
    prompt: "Translate the size guides that changed into French and German.",
    model: GEMINI,
    rules: ACTS_ON_OUTAGE,
    agoMs: OUTAGE_AGO_MS,
    problem: OUT_OF_QUOTA,
  },
  {
    name: "order-handover",
    prompt: "Hand the paid orders to the warehouse.",
    model: GEMINI,
    rules: { critical: true, repairs: { reenable_job: "act" } },
    // Its next slot comes after the provider has recovered, so that a run shows whether the repair helped.
    agoMs: OUTAGE_AGO_MS - HOUR / 2,
    problem: OUT_OF_QUOTA,
    isDisabledByGateway: true,
  },
  {
    name: "chargeback-replies",
    prompt: "Draft a reply to each open chargeback.",
    model: GEMINI,
    rules: { critical: true },
    agoMs: OUTAGE_AGO_MS,
    problem: OUT_OF_QUOTA,
    isDisabledByGateway: true,
  },
  {
    name: "ticket-tagging",
    prompt: "Tag each new support ticket with its product and urgency.",
    model: MISTRAL,
    agoMs: 35 * MINUTE,
    problem: OUT_OF_QUOTA,
    isLasting: true,
  },
  {
    name: "gift-guide",
    prompt: "Refresh the gift guide from the best sellers.",
    model: RETIRED,
    rules: REPLACES_MODEL,
    agoMs: 8 * HOUR,
    problem: notFound(RETIRED),
    isLasting: true,
  },
  {
    name: "catalogue-audit",
    prompt: "Read the whole catalogue, and list the entries that contradict each other.",
    model: RETIRED_LARGE,
    rules: REPLACES_MODEL,
    agoMs: 7 * HOUR,
    problem: { ...notFound(RETIRED_LARGE), errorOnAnotherModel: "Context overflow: prompt too large for the model." },
    isLasting: true,
  },
  {
    name: "returns-analysis",
    prompt: "Group the returns by reason, and name the products that stand out.",
    model: MISSPELT,
    agoMs: 20 * MINUTE,
    problem: notFound(MISSPELT),
    isLasting: true,
    isNew: true,
  },
  {
    name: "stock-alerts",
    prompt: "List the products that will sell out within a week.",
    model: HAIKU,
    slackChannel: "#stock-2025",
    rules: { repairs: { reroute_delivery: "act" } },
    agoMs: 7 * HOUR,
    problem: { deliveryError: "Slack API error: is_archived (#stock-2025)" },
    isLasting: true,
  },
];

function jobForScenario(scenario: Scenario, start: number): DemoJob {
  const { model, agoMs, problem, isLasting, isNew, isDisabledByGateway, ...job } = scenario;
  const problemAt = start - agoMs;
  const usual = {
    model,
    calls: [read(`in/${job.name}.json`), write(`out/${job.name}.md`)],
    summary: "Done: 12 items.",
  };
  return {
    ...job,
    agentId: "shop",
    schedule: { kind: "every", everyMs: EVERY_MS, anchorMs: problemAt - 40 * DAY },
    createdAt: problemAt - (isNew ? 10 * MINUTE : 1.5 * DAY + HOUR),
    deliversToSlack: job.slackChannel !== undefined,
    autoDisabledAt: isDisabledByGateway && problemAt + MINUTE / 2,
    planAt: (time) => (time === problemAt || (isLasting && time > problemAt) ? { ...usual, ...problem } : usual),
  };
}

export function repairGateway(start: number): DemoGateway {
  // A budget is for one day, so the gateway is put in a zone in which the demo starts in the middle of the day.
  const zones = ["Europe/London", "America/New_York", "America/Los_Angeles", "Pacific/Auckland", "Asia/Singapore"];
  const hourIn = (timeZone: string): number =>
    Number(new Date(start).toLocaleString("en-GB", { timeZone, hour: "numeric", hourCycle: "h23" }));
  const afterProblems = SCENARIOS.flatMap(({ agoMs }) => [agoMs, agoMs - EVERY_MS]).map((ago) => ago - 4 * MINUTE);
  return {
    name: "storefront",
    version: "2026.9.6",
    timeZone: zones.find((zone) => hourIn(zone) >= 8 && hourIn(zone) < 17) ?? "UTC",
    allowsControl: true,
    catalogue: [SONNET, HAIKU, GPT, GEMINI, MISTRAL, RETIRED, RETIRED_LARGE],
    repairTimes: [...new Set(afterProblems)].filter((ago) => ago > 10 * MINUTE).map((ago) => start - ago),
    jobs: SCENARIOS.map((scenario) => jobForScenario(scenario, start)),
  };
}
