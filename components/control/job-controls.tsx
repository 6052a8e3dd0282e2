"use client";

import { type ReactNode, useId, useState } from "react";
import type { UnavailableReason } from "@/control/availability.ts";
import type { ActionRequestResult } from "@/control/request.ts";
import type { JobActionType } from "@/db/enums.ts";
import { plural } from "@/format/numbers.ts";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { Dialog, FormDialog } from "../ui/dialog.tsx";
import { Field } from "../ui/form.tsx";

/** An action, such as pause, that applies to at least one of the jobs. */
interface ActionOption {
  type: JobActionType;
  /** The number of jobs that the action would apply to. `jobName` is the name of the first. */
  count: number;
  jobName: string;
  /** Why Tidewatch cannot send this action to the gateway, if it cannot. */
  unavailableReason: UnavailableReason | undefined;
  /** The OpenClaw command that does the same, to run by hand on the gateway's host. */
  command: string;
  /** The command that lets Tidewatch send this action to the gateway. */
  allowCommand: string;
}

export interface JobControlsProps {
  target: { jobId: string } | { incidentId: string };
  actionOptions: ActionOption[];
  /** The models that have worked on this gateway recently. */
  models: string[];
  currentModel: string | null | undefined;
  /** Whether pausing a job cancels its run in progress. Undefined if the gateway's version is unknown. */
  cancelsRunOnPause: boolean | undefined;
}

const ACTION_TEXT: Readonly<Record<JobActionType, { label: string; title(subject: string): string; lead: string }>> = {
  run: {
    label: "Run now",
    title: (subject) => `Run ${subject} now`,
    lead: "This extra run sends messages and costs money like any other. The schedule does not change.",
  },
  pause: {
    label: "Pause",
    title: (subject) => `Pause ${subject}`,
    lead: "No new runs start until you resume.",
  },
  resume: { label: "Resume", title: (subject) => `Resume ${subject}`, lead: "The schedule starts again from now." },
  set_model: {
    label: "Change model",
    title: (subject) => `Change the model of ${subject}`,
    lead: "The change applies from the next run. You can undo it in the audit log.",
  },
};
const MODEL_NAME = /^\w[\w./:@+-]*$/;

const titleOf = ({ type, count, jobName }: ActionOption): string =>
  ACTION_TEXT[type].title(count === 1 ? jobName : plural(count, "job"));

/** Adds to a pause's text what happens to a run in progress, which depends on the gateway. */
function withPauseEffect(text: string, type: JobActionType, cancelsRunOnPause: boolean | undefined): string {
  if (type !== "pause") return text;
  if (cancelsRunOnPause === undefined) return `${text} From OpenClaw 2026.8, a run in progress is cancelled.`;
  return `${text} A run in progress ${cancelsRunOnPause ? "is cancelled, and may leave its work half done" : "continues"}.`;
}

/** Shows a button per action. Its dialog requests the action, or shows the command if Tidewatch cannot send it. */
export function JobControls({ actionOptions, ...controls }: JobControlsProps): ReactNode {
  return (
    <div className="flex flex-wrap gap-2 empty:hidden">
      {actionOptions.map((option) =>
        option.unavailableReason ? (
          <CommandDialog key={option.type} option={option} {...controls} />
        ) : (
          <ActionDialog key={option.type} option={option} {...controls} />
        ),
      )}
    </div>
  );
}

type Props = Omit<JobControlsProps, "actionOptions"> & { option: ActionOption };

function ActionDialog({ option, target, cancelsRunOnPause, ...choices }: Props): ReactNode {
  const { type } = option;
  const { label, lead } = ACTION_TEXT[type];
  // Each opening of the dialog gets a new id, so that submitting twice requests the action only once.
  const [requestId, setRequestId] = useState("");
  const requestAction = ({ model }: Record<string, string>): Promise<ActionRequestResult> =>
    callApi("POST", "/actions", {
      type,
      ...target,
      requestId,
      model: type === "set_model" ? model?.trim() || null : undefined,
    });
  return (
    <FormDialog
      trigger={
        <Button onClick={() => setRequestId(crypto.getRandomValues(new Uint32Array(3)).join("-"))}>{label}</Button>
      }
      title={titleOf(option)}
      lead={withPauseEffect(lead, type, cancelsRunOnPause)}
      submitLabel={label}
      onSubmit={requestAction}
      renderResult={({ skipped }) =>
        skipped.length > 0 && (
          <ul aria-label="Skipped jobs">
            {skipped.map(({ jobId, jobName, reason }) => (
              <li key={jobId} className="wrap-anywhere">
                <span className="font-medium">{jobName}</span> was skipped. {reason}
              </li>
            ))}
          </ul>
        )
      }
    >
      {type === "set_model" && <ModelField {...choices} isRequired={choices.currentModel == null} />}
    </FormDialog>
  );
}

function CommandDialog({ option, cancelsRunOnPause, ...choices }: Props): ReactNode {
  const [model, setModel] = useState("");
  const { type, unavailableReason, command, allowCommand } = option;
  const why =
    unavailableReason === "off"
      ? "This gateway does not allow actions from Tidewatch."
      : unavailableReason === "not_allowed"
        ? "This gateway does not allow this action from Tidewatch."
        : "This version of OpenClaw does not let a plugin do that.";
  return (
    <Dialog
      trigger={<Button>{ACTION_TEXT[type].label}</Button>}
      title={titleOf(option)}
      lead={withPauseEffect(`${why} Run this on the gateway’s host instead.`, type, cancelsRunOnPause)}
      isWide
    >
      <div className="flex flex-col gap-4">
        {type === "set_model" && <ModelField {...choices} isRequired onChange={setModel} />}
        <CodeBlock label="the command">
          {MODEL_NAME.test(model) ? command.replace(/(?<=--model )"\$\{MODEL:\?\}"/g, model) : command}
        </CodeBlock>
        {unavailableReason !== "unsupported" && (
          <div className="flex flex-col gap-1.5 border-t pt-4">
            <p className="text-muted">
              {unavailableReason === "off"
                ? "To let operators run, pause and resume its jobs and change their model from here:"
                : "To allow it:"}
            </p>
            <CodeBlock label="the setting">{allowCommand}</CodeBlock>
          </div>
        )}
      </div>
    </Dialog>
  );
}

function ModelField({
  models,
  currentModel,
  isRequired,
  onChange,
}: Pick<JobControlsProps, "models" | "currentModel"> & {
  isRequired: boolean;
  onChange?(model: string): void;
}): ReactNode {
  const list = useId();
  const now = currentModel === undefined ? "" : `Currently ${currentModel ?? "its agent’s default"}. `;
  return (
    <>
      <Field
        label="Model"
        name="model"
        list={list}
        required={isRequired}
        placeholder="provider/model"
        autoComplete="off"
        spellCheck={false}
        hint={`${now}${isRequired ? "" : "Leave it empty for the agent’s default."}` || undefined}
        onChange={(event) => onChange?.(event.target.value.trim())}
      />
      <datalist id={list}>
        {models
          .filter((model) => model !== currentModel)
          .map((model) => (
            <option key={model} value={model} />
          ))}
      </datalist>
    </>
  );
}
