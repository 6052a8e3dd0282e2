import { listNames, truncate, utc } from "../words.ts";
import { cronCommand } from "./commands.ts";
import { type AdviceInput, groupsOf, isUnaltered, type Suggestion, streakOf, textOf } from "./input.ts";

const MIN_FAILURES = 3;

/**
 * Finds delivery targets that keep failing. Runs with nothing to deliver are ignored, because they do not show whether
 * the target works.
 */
export function failingDeliveries({ jobs }: AdviceInput): Suggestion[] {
  const failing = jobs.flatMap((job) => {
    const tried = job.runs.filter(
      ({ startedAt, delivery }) =>
        startedAt >= job.deliveryEditedAt && (delivery === "delivered" || delivery === "failed"),
    );
    const failures = streakOf(tried, ({ delivery }) => delivery === "failed");
    const { mode, channel, to } = job.definition.delivery ?? {};
    // The channel "last" is OpenClaw's word for the chat that was used most recently, so it names no target.
    const target = [channel, to]
      .map(textOf)
      .filter((field) => field !== "" && field !== "last")
      .join(" ");
    return failures.length >= MIN_FAILURES && mode !== "none"
      ? { job, failures, target, isWebhook: mode === "webhook" }
      : [];
  });
  return groupsOf(failing, ({ target, isWebhook, job }) => [(isUnaltered(target) && target) || job.id, isWebhook]).map(
    (group) => {
      const [{ job, target, isWebhook }] = group;
      const failures = group.flatMap((entry) => entry.failures).sort((a, b) => b.startedAt - a.startedAt);
      const names = listNames(group.map((entry) => entry.job.name));
      const error = failures.find(({ deliveryError }) => deliveryError)?.deliveryError;
      return {
        kind: "dead_delivery",
        about: target,
        jobs: group.map((entry) => entry.job),
        title:
          target && isUnaltered(target)
            ? `Deliveries to ${target} keep failing`
            : `The results of ${job.name} keep failing to arrive`,
        evidence: [
          `The last ${failures.length} deliveries of ${names} failed, back to ${utc(failures.at(-1)?.startedAt ?? 0)}.`,
          ...(error ? [truncate(error, 200)] : []),
        ],
        runIds: group.flatMap((entry) => entry.failures[0]?.id ?? []),
        remedy: `Fix the target, or set TARGET to ${isWebhook ? "a URL" : "a recipient"} that works.`,
        commands: group.map((entry) =>
          cronCommand("edit", entry.job.sourceId, isWebhook ? "--webhook" : "--to", { variable: "TARGET" }),
        ),
      };
    },
  );
}
