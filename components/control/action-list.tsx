import type { ReactNode } from "react";
import type { Action } from "@/control/list.ts";
import type { ActionState, RunStatus } from "@/db/enums.ts";
import { StatusIcon } from "../runs/status.tsx";
import { Time } from "../time/time.tsx";
import { TextLink } from "../ui/text-link.tsx";

const STATES: Readonly<Record<ActionState, [label: string, iconStatus: RunStatus, note?: string]>> = {
  pending: ["Waiting", "running", "The gateway has 2 minutes to pick it up."],
  taken: ["Confirming", "running"],
  done: ["Done", "ok"],
  failed: ["Failed", "failed"],
  expired: ["Expired", "missed", "The gateway did not pick it up in 2 minutes, so nothing was done."],
  unconfirmed: ["Unconfirmed", "interrupted", "Received by the gateway, but not confirmed. It will not be resent."],
};

export function ActionStateLabel({ state }: { state: ActionState }): ReactNode {
  const [label, iconStatus] = STATES[state];
  return (
    <span className="flex items-center gap-2 self-start whitespace-nowrap">
      <StatusIcon status={iconStatus} />
      <span className={state === "done" ? "text-muted" : "font-medium"}>{label}</span>
    </span>
  );
}

export function ActionNote({ state, error }: { state: ActionState; error: string | null }): ReactNode {
  const note = error ?? STATES[state][2];
  return note && <p className={`text-xs/5 wrap-anywhere ${error ? "text-bad" : "text-muted"}`}>{note}</p>;
}

function describeAction({ type, model, rerunOf }: Action): string {
  if (type === "set_model") return `Change the model to ${model ?? "the agent’s default"}`;
  return {
    run: rerunOf ? "Run again" : "Run now",
    pause: "Pause",
    resume: "Resume",
    stop_run: "Stop the run",
    reroute_delivery: "Deliver to the fallback target",
    restore: "Undo an earlier change",
  }[type];
}

/** Lists the job actions that users requested, such as pause or run now, and the state of each. */
export function ActionList({ actions, showsJobNames }: { actions: Action[]; showsJobNames?: boolean }): ReactNode {
  if (actions.length === 0) return null;
  return (
    <ul aria-label="Actions" aria-live="polite" className="divide-y rounded-lg border">
      {actions.map((action) => (
        <li
          key={action.id}
          className="grid grid-cols-[minmax(0,1fr)_auto] gap-x-3 px-3 py-1.5 sm:grid-cols-[7rem_minmax(0,1fr)_auto]"
        >
          <ActionStateLabel state={action.state} />
          <div className="max-sm:order-last max-sm:col-span-2">
            <p className="wrap-anywhere">
              {showsJobNames && <span className="mr-2 font-medium">{action.jobName}</span>}
              {action.runId === null ? (
                describeAction(action)
              ) : (
                <TextLink href={`/runs/${action.runId}`}>{describeAction(action)}</TextLink>
              )}
              <span className="text-muted">, by {action.requestedBy}</span>
            </p>
            <ActionNote state={action.state} error={action.error} />
          </div>
          <span className="text-muted">
            <Time at={action.requestedAt} />
          </span>
        </li>
      ))}
    </ul>
  );
}
