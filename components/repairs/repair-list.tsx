"use client";

import type { ReactNode } from "react";
import type { Repair } from "@/control/repairs/list.ts";
import { Time } from "../time/time.tsx";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { CodeBlock } from "../ui/code.tsx";
import { Disclosure } from "../ui/disclosure.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { RepairStateLabel } from "./repair-state.tsx";
import { RepairedJobs } from "./repaired-jobs.tsx";

interface Context {
  canAct: boolean;
  /** The job or the incident whose page shows the list. */
  currentJobId?: string;
  currentIncidentId?: string;
}

export function RepairList({ label, repairs, ...context }: { label: string; repairs: Repair[] } & Context): ReactNode {
  if (repairs.length === 0) return null;
  return (
    <ul aria-label={label} className="divide-y rounded-lg border">
      {repairs.map((repair) => (
        <RepairItem key={repair.id} repair={repair} {...context} />
      ))}
    </ul>
  );
}

function RepairItem({ repair, canAct, currentJobId, currentIncidentId }: { repair: Repair } & Context): ReactNode {
  const { state, title, reason, instanceName, incidentIds, startedAt, startedBy, createdAt } = repair;
  // `blockedReason` says why a suggested repair cannot be applied now. `heldReason` says why it was only suggested,
  // although its mode lets Tidewatch make it without asking.
  const { heldReason, blockedReason, allowCommand } = repair;
  const incidentId = currentIncidentId === undefined ? incidentIds.at(-1) : undefined;
  return (
    <li className="grid grid-cols-1 gap-x-4 gap-y-1 px-3 py-3 sm:grid-cols-[8rem_minmax(0,1fr)_auto]">
      <div className="flex flex-wrap items-start gap-x-3 wrap-anywhere sm:flex-col">
        <RepairStateLabel outcome={repair} />
        <span className="text-xs/5 text-muted sm:pl-5.5">
          <Time at={startedAt ?? createdAt} />
        </span>
      </div>
      <div className="min-w-0 wrap-anywhere">
        <div className="flex flex-wrap items-baseline gap-x-3">
          <h3 className="font-medium">{title}</h3>
          <p className="text-xs/5 text-muted">
            {instanceName}
            {startedBy !== null && ` · by ${startedBy}`}
            {incidentId !== undefined && (
              <>
                {" · "}
                <TextLink href={`/incidents/${incidentId}`}>Incident</TextLink>
              </>
            )}
          </p>
        </div>
        <p className="text-muted">{reason}</p>
        <RepairedJobs repair={repair} currentJobId={currentJobId} />
        {state === "suggested" && (blockedReason ?? heldReason) && (
          <p className="mt-1.5">{blockedReason ?? heldReason}</p>
        )}
        {allowCommand !== null && (
          <Disclosure label="How to allow it">
            <p className="mb-1.5 text-muted">Run this on the gateway’s host:</p>
            <CodeBlock label="the command">{allowCommand}</CodeBlock>
          </Disclosure>
        )}
      </div>
      {canAct && <RepairButtons repair={repair} />}
    </li>
  );
}

function RepairButtons({ repair: { id, state, canApply, canUndo } }: { repair: Repair }): ReactNode {
  const post = (verb: string) => (): Promise<unknown> => callApi("POST", `/repairs/${id}/${verb}`);
  return (
    <div className="flex flex-wrap items-start gap-1 self-start empty:hidden max-sm:mt-1 sm:-my-1 sm:max-w-56 sm:justify-end">
      {canApply && (
        <ActionButton look="primary" action={post("apply")}>
          Apply
        </ActionButton>
      )}
      {state === "suggested" && (
        <ActionButton look={canApply ? "quiet" : "plain"} action={post("dismiss")}>
          Dismiss
        </ActionButton>
      )}
      {canUndo && <ActionButton action={post("undo")}>Undo</ActionButton>}
    </div>
  );
}
