import { clusterPrompt } from "@/contract/tasks.ts";
import { DAY, HOUR } from "@/health/words.ts";
import { type DemoJob, exec, HAIKU, SONNET } from "./plan.ts";

/* Demo jobs on which `tidewatch apply` was used: a pipeline in each state, and a cluster job. */

const WORKFLOWS = "/home/ops/.openclaw/tidewatch-apply/workflows";
const TASKS = [
  { name: "domain-expiry", prompt: "Check when our domains expire. If none is due within 30 days, reply NO_REPLY." },
  { name: "licence-seats", prompt: "Count the unused licence seats, and note them in seats.md." },
  { name: "on-call-handover", prompt: "Say who is on call today." },
];

const dailyAt = (hour: number): DemoJob["schedule"] => ({ kind: "cron", expr: `43 ${hour} * * *`, tz: "UTC" });

function scriptedJob(
  name: string,
  hour: number,
  commands: readonly string[],
  pipeline: Omit<NonNullable<DemoJob["pipeline"]>, "file">,
): DemoJob {
  return {
    name,
    agentId: "ops",
    schedule: dailyAt(hour),
    prompt: ["Run these in order:", ...commands.map((command, index) => `${index + 1}. ${command}`)].join("\n"),
    pipeline: { ...pipeline, file: `${WORKFLOWS}/${name}.lobster` },
    planAt: (time) =>
      pipeline.state === "converted" && time >= pipeline.at
        ? { model: undefined, calls: [], summary: "Transferred: 14 files" }
        : { model: SONNET, calls: commands.map((command) => exec(command, 4200)), summary: "All three commands ran." },
  };
}

function clusterJob(start: number): DemoJob {
  return {
    name: "morning-cluster",
    agentId: "ops",
    schedule: dailyAt(7),
    prompt: clusterPrompt(TASKS),
    createdAt: start - 10 * DAY,
    planAt: (time) => ({
      model: HAIKU,
      calls: [exec("domains list --expiring", 900), exec("licences seats", 1300), exec("oncall today", 600)],
      summary: [
        "TASK 1/3 domain-expiry: OK",
        `TASK 2/3 licence-seats: ${Math.floor((start - time) / DAY) === 2 ? "FAILED - the vendor's seat list was empty" : "OK"}`,
        "TASK 3/3 on-call-handover: OK",
        "",
        "The platform team is on call today.",
      ].join("\n"),
    }),
  };
}

export function appliedAdviceJobs(start: number): DemoJob[] {
  const publish = ["git -C docs pull", "npm --prefix docs run build", "rclone sync docs/out s3:docs"];
  const mirror = ["git -C wiki fetch --all", "git -C wiki gc --auto", "git -C wiki push mirror --all"];
  const archive = ["./scripts/collect-logs.sh", "gzip -f logs/app.log", "aws s3 sync logs s3://log-archive"];
  return [
    scriptedJob("docs-publish", 3, publish, { state: "converted", at: start - 12 * DAY, problems: [] }),
    scriptedJob("wiki-mirror", 4, mirror, { state: "ready", at: start - 5 * HOUR, problems: [] }),
    scriptedJob("log-archive", 1, archive, {
      state: "drafted",
      at: start - 5 * HOUR,
      problems: ["Step step-3 runs aws, which is not on a login shell's PATH. Write it as /opt/aws/bin/aws."],
    }),
    clusterJob(start),
  ];
}
