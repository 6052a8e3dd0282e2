"use client";

import { ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import type { AdviceKind } from "@/db/enums.ts";
import type { Advice } from "@/health/advice/advise.ts";
import { useIsHydrated } from "../shell/preferences.tsx";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { CodeBlock } from "../ui/code.tsx";
import { TextLink } from "../ui/text-link.tsx";

const KINDS: Readonly<Record<AdviceKind, string>> = {
  never_succeeded: "Never succeeded",
  fails_often: "Fails often",
  dead_delivery: "Delivery failing",
  timeout_near: "Close to timeout",
  model_drift: "Model drift",
  duplicate_jobs: "Duplicate",
  schedule_trap: "Schedule mistake",
  schedule_pileup: "Same start time",
  mostly_silent: "Says nothing",
  pipeline_candidate: "Could be a script",
  cluster_candidate: "Could be combined",
};
const MIN_SAVING_USD = 0.005;
const MAX_JOBS_LINKED = 12;

/** Shows one item of advice, with its evidence and how to fix it. */
export function Finding({ advice, canDismiss }: { advice: Advice; canDismiss: boolean }): ReactNode {
  const { id, kind, instanceName, title, evidence, monthlySavingUsd, dismissed } = advice;
  // The remedy starts hidden and has most of a finding's elements, so only the browser renders it.
  const isHydrated = useIsHydrated();
  return (
    <li className="grid grid-cols-[minmax(0,1fr)_auto] gap-x-4 px-3 py-3 sm:grid-cols-[8rem_minmax(0,1fr)_auto]">
      <p className="flex items-baseline gap-x-2 text-muted wrap-anywhere sm:flex-col">
        {KINDS[kind]}
        <span className="text-xs/5">{instanceName}</span>
      </p>
      <div className="min-w-0 max-sm:order-last max-sm:col-span-2">
        <h2 className="font-medium wrap-anywhere">{title}</h2>
        {evidence.map((line) => (
          <p key={line} className="text-muted wrap-anywhere">
            {line}
          </p>
        ))}
        {monthlySavingUsd !== null && monthlySavingUsd >= MIN_SAVING_USD && (
          <p>
            Saves about <span className="font-medium tabular-nums">${monthlySavingUsd.toFixed(2)}</span> a month, at
            list price where no cost was reported.
          </p>
        )}
        <details className="group mt-1">
          <summary className="flex min-h-6 w-fit items-center gap-1 text-muted hover:text-ink">
            <ChevronRight aria-hidden="true" className="size-3.5 group-open:rotate-90" />
            How to fix it
          </summary>
          {isHydrated && <Remedy advice={advice} />}
        </details>
      </div>
      <div className="-my-1.5 -mr-1.5 flex max-w-48 flex-wrap items-start justify-end self-start">
        {canDismiss && (
          <ActionButton look="quiet" action={() => callApi(dismissed ? "DELETE" : "POST", `/advice/${id}/dismissal`)}>
            {dismissed ? "Restore" : "Dismiss"}
          </ActionButton>
        )}
      </div>
    </li>
  );
}

/** `shortId` is the id that `tidewatch apply` takes, and `isSafe` means that the change cannot alter what a job does. */
function Remedy({ advice }: { advice: Advice }): ReactNode {
  const { jobIds, jobNames, runIds, remedy, command, dismissed, shortId, change, isSafe } = advice;
  return (
    <div className="mt-1 flex flex-col gap-2">
      {change !== null && !dismissed && (
        <>
          <p>
            Run this on the gateway’s host. It shows the change first, and <code>tidewatch undo</code> reverses it.
            {isSafe && (
              <>
                {" "}
                <code>tidewatch apply --safe</code> includes it.
              </>
            )}
          </p>
          <CodeBlock label="the apply command">{`tidewatch apply ${shortId}`}</CodeBlock>
        </>
      )}
      <p className="wrap-anywhere">
        {change !== null && !dismissed && <span className="text-muted">Or by hand: </span>}
        {remedy}
      </p>
      <CodeBlock label="the command">{command}</CodeBlock>
      <p className="flex flex-wrap gap-x-4 gap-y-1 text-muted wrap-anywhere">
        {jobIds.slice(0, MAX_JOBS_LINKED).map((jobId, index) => (
          <TextLink key={jobId} href={`/jobs/${jobId}`}>
            {jobNames[index]}
          </TextLink>
        ))}
        {runIds[0] && <TextLink href={`/runs/${runIds[0]}`}>Example run</TextLink>}
      </p>
    </div>
  );
}
