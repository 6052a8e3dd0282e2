import type { RepairKind, RepairMode } from "@/db/enums.ts";

const KINDS: Readonly<Record<RepairKind, { label: string; description: string }>> = {
  stop_run: { label: "Stop a run", description: "It is in a tool loop, or past its job’s cost cap." },
  pause_job: { label: "Pause a job", description: "It runs far too often, or has spent its daily budget." },
  switch_model: { label: "Switch model", description: "While the job’s provider is down or out of quota." },
  replace_model: { label: "Replace a model", description: "It is retired, misspelt, not allowed or outside its tier." },
  rerun: { label: "Make up a run", description: "It was lost to an outage or a missed slot." },
  reroute_delivery: { label: "Reroute a delivery", description: "Its chat or recipient is gone." },
  reenable_job: { label: "Resume a critical job", description: "The gateway disabled it, and the cause has cleared." },
};

export const REPAIR_KIND_LABELS = Object.entries(KINDS).map(([kind, text]) => ({ kind: kind as RepairKind, ...text }));

/** In `suggest` mode a repair waits for an operator to apply it. In `act` mode Tidewatch makes it without asking. */
export const REPAIR_MODE_LABELS: Readonly<Record<RepairMode, string>> = { off: "Off", suggest: "Suggest", act: "Act" };
