"use client";

import type { ReactNode } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { TextLink } from "../ui/text-link.tsx";

/** Shows the verdict that applies to a successful run, and lets an operator give or change one. */
export function RunVerdict({ run, canJudge }: { run: Run; canJudge: boolean }): ReactNode {
  const { id, status, verdict, flags } = run;
  if (status !== "ok" || (!canJudge && verdict === null)) return null;
  // A verdict also applies to later runs with a similar reply. `own` is set only if it was given for this run itself.
  const own = verdict?.runId === id ? verdict.done : undefined;
  const isSuspect = flags.includes("suspect");
  const judge = (done: boolean) => () => callApi("POST", `/runs/${id}/verdict`, { done });
  const judgement = verdict?.done ? "fine" : "not done";
  return (
    <div data-testid="run-verdict" className="mt-3 flex flex-wrap items-center gap-2">
      {canJudge && isSuspect && <ActionButton action={judge(true)}>This run was fine</ActionButton>}
      {canJudge && own !== false && <ActionButton action={judge(false)}>It did not do its work</ActionButton>}
      {verdict !== null && (
        <p className="text-muted wrap-anywhere sm:ml-1">
          {own === undefined ? (
            <>
              Its reply is like that of <TextLink href={`/runs/${verdict.runId}`}>an earlier run</TextLink>, which{" "}
              {verdict.by} marked as {judgement}.{verdict.done && isSuspect && " Its steps went differently."}
            </>
          ) : (
            `Marked as ${judgement} by ${verdict.by}.`
          )}
        </p>
      )}
    </div>
  );
}
