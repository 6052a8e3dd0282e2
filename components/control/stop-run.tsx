"use client";

import type { ReactNode } from "react";
import type { Instance } from "@/db/queries/instances.ts";
import type { Run } from "@/db/queries/runs.ts";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";

/** Shows a Stop button for a job's run in progress, if its gateway allows `stop_run`. */
export function StopRun({ run, heartbeat }: { run: Run; heartbeat: Instance["heartbeat"] | undefined }): ReactNode {
  const control = heartbeat?.control;
  if (run.status !== "running" || run.jobId === null || !Array.isArray(control) || !control.includes("stop_run"))
    return null;
  return (
    <FormDialog
      trigger={<Button>Stop</Button>}
      title={`Stop this run of ${run.jobName}`}
      lead="The run may leave its work half done. The job stays enabled, and runs again on its schedule."
      submitLabel="Stop"
      onSubmit={() => callApi("POST", "/actions", { type: "stop_run", jobId: run.jobId, runId: run.id })}
    />
  );
}
