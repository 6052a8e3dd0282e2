import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import { DASH, formatCount, formatDuration, plural } from "@/format/numbers.ts";
import type { ModelReport, ProviderReport } from "@/health/providers/report.ts";
import type { QuotaWindow } from "@/health/providers/types.ts";
import { CAUSE_LABELS } from "../labels/runs.ts";
import { Tag } from "../runs/status.tsx";
import { Time } from "../time/time.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { DependentJobs } from "./dependent-jobs.tsx";
import { isDownOrDegraded, StateLabel } from "./state.tsx";

const COLUMNS =
  "flex flex-wrap items-center gap-x-4 px-4 lg:grid lg:grid-cols-[minmax(0,3fr)_7rem_minmax(0,3fr)_8rem_6rem_6rem_4rem]";
const NUMBER = "tabular-nums lg:text-right";
const SIGN_IN_PROBLEMS: Readonly<Record<string, string>> = { expired: "Sign-in expired", missing: "Not signed in" };
const HIGH_PERCENT = 90;

/** These headings show only on a wide screen. Screen readers and narrow screens get a label in each cell instead. */
export function ColumnHeadings(): ReactNode {
  return (
    <div aria-hidden="true" className="border-b bg-sunken text-xs font-medium text-muted max-lg:hidden">
      <div className={`h-8 ${COLUMNS}`}>
        <span>Provider and model</span>
        <span>State</span>
        <span>Last refusal</span>
        <span>Last success</span>
        <span className={NUMBER}>Median latency</span>
        <span className={NUMBER}>p95 latency</span>
        <span className={NUMBER}>Jobs</span>
      </div>
    </div>
  );
}

export function ProviderRows({
  provider,
  jobNames,
  now,
}: {
  provider: ProviderReport;
  jobNames: ReadonlyMap<string, string>;
  now: number;
}): ReactNode {
  const { instanceId, state, since, lastRefusal, signIn, quotas, models, jobIds, fallbackJobIds } = provider;
  const signInProblem = signIn && SIGN_IN_PROBLEMS[signIn.status];
  return (
    <li aria-label={provider.provider} className="py-2">
      <div className={`min-h-7 ${COLUMNS}`}>
        <div className="flex min-w-0 items-center gap-2 max-lg:flex-1">
          <h3 className="truncate font-semibold">{provider.provider}</h3>
          {signInProblem && <Tag>{signInProblem}</Tag>}
        </div>
        <StateLabel state={state} />
        <p className="max-lg:w-full lg:col-span-4">
          {isDownOrDegraded(state) && (
            <>
              Since <Time at={since} as="clock" />.{" "}
            </>
          )}
          {state === "unknown" && <span className="text-muted">No recent run shows its state. </span>}
          <Reset health={provider} now={now} />
        </p>
      </div>
      {lastRefusal && (isDownOrDegraded(state) || models.length === 0) && (
        <p className="mx-4 my-1 rounded bg-sunken px-2 py-1">
          <TextLink href={`/runs/${lastRefusal.runId}`} className="line-clamp-2 font-mono text-xs/5 wrap-anywhere">
            {lastRefusal.error}
          </TextLink>
        </p>
      )}
      <ul aria-label="Models">
        {models.map((model) => (
          <ModelRow key={model.model} model={model} instanceId={instanceId} />
        ))}
      </ul>
      {quotas.length > 0 && (
        <ul aria-label="Quotas" className="px-4 pl-8 max-lg:pl-4">
          {quotas.map((quota) => (
            <Quota key={quota.label} quota={quota} />
          ))}
        </ul>
      )}
      {jobIds.length > 0 && (
        <details className="group px-4 pt-1 lg:pl-8">
          <summary className="flex w-fit items-center gap-1 text-muted hover:text-ink">
            <ChevronRight aria-hidden="true" className="size-3.5 group-open:rotate-90" />
            {plural(jobIds.length, "job")} {jobIds.length === 1 ? "depends" : "depend"} on it
            {fallbackJobIds.length > 0 && `, ${formatCount(fallbackJobIds.length)} only as a fallback`}
          </summary>
          <DependentJobs ids={jobIds} names={jobIds.map((id) => jobNames.get(id) ?? id)} fallbackIds={fallbackJobIds} />
        </details>
      )}
    </li>
  );
}

/** Says when the provider's limit resets, or when the cooldown ends: OpenClaw's own pause in using the provider. */
function Reset({ health: { resetsAt, resetSource }, now }: { health: ProviderReport; now: number }): ReactNode {
  if (resetsAt === null) return null;
  const [future, past] =
    resetSource === "cooldown"
      ? ["The gateway’s cooldown ends", "The gateway’s cooldown ended"]
      : ["The limit resets", "The limit reset"];
  return (
    <span className={resetsAt > now ? "font-medium" : "text-muted"}>
      {resetsAt > now ? future : past} <Time at={resetsAt} /> (<Time at={resetsAt} as="clock" />
      ).
    </span>
  );
}

function ModelRow({ model, instanceId }: { model: ModelReport; instanceId: string }): ReactNode {
  const { state, lastRefusal, lastSuccessAt, latency, jobIds } = model;
  return (
    <li className={`min-h-7 max-lg:py-1.5 ${COLUMNS}`}>
      <span className="flex w-full min-w-0 items-center justify-between gap-4 lg:contents">
        <span className="truncate lg:pl-4">
          <TextLink href={`/runs?${new URLSearchParams({ instance: instanceId, model: model.model })}`}>
            {model.model}
          </TextLink>
        </span>
        <StateLabel state={state} />
      </span>
      <Cell label="Last refusal" className={isDownOrDegraded(state) ? "" : "text-muted"}>
        {lastRefusal && (
          <TextLink href={`/runs/${lastRefusal.runId}`}>
            {CAUSE_LABELS[lastRefusal.cause]}, <Time at={lastRefusal.at} />
          </TextLink>
        )}
      </Cell>
      <Cell label="Last success">{lastSuccessAt && <Time at={lastSuccessAt} />}</Cell>
      <Cell label="Median" className={NUMBER}>
        {latency && formatDuration(latency.medianMs)}
      </Cell>
      <Cell label="p95" className={`max-sm:hidden ${NUMBER}`}>
        {latency && formatDuration(latency.p95Ms)}
      </Cell>
      <Cell label="Jobs" className={`max-sm:hidden ${NUMBER}`}>
        {formatCount(jobIds.length)}
      </Cell>
    </li>
  );
}

function Cell({
  label,
  className = "",
  children,
}: {
  label: string;
  className?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <span className={`truncate ${className} ${children ? "" : "text-muted max-lg:hidden"}`}>
      <span className="text-muted lg:sr-only">{label} </span>
      {children || DASH}
    </span>
  );
}

function Quota({ quota: { label, usedPercent, resetsAt, runsOutAt } }: { quota: QuotaWindow }): ReactNode {
  const colour =
    usedPercent >= 100 ? "bg-bad" : usedPercent >= HIGH_PERCENT || runsOutAt !== null ? "bg-warn" : "bg-muted";
  return (
    <li className="flex min-h-7 flex-wrap items-center gap-x-3">
      <span className="w-28 truncate text-muted">Quota, {label}</span>
      <span aria-hidden="true" className="h-1.5 w-20 overflow-clip rounded-full bg-ink/10">
        <span className={`block h-full ${colour}`} style={{ width: `${usedPercent}%` }} />
      </span>
      <span className="w-18 text-right tabular-nums">{Math.floor(usedPercent)}% used</span>
      {resetsAt !== null && (
        <span className="text-muted">
          Resets <Time at={resetsAt} />
        </span>
      )}
      {runsOutAt !== null && (
        <span className="font-medium text-warn">
          At this rate it runs out <Time at={runsOutAt} />
        </span>
      )}
    </li>
  );
}
