import type { RepairDefinition } from "./kind.ts";
import { pauseJob } from "./kinds/pause-job.ts";
import { reenableJob } from "./kinds/reenable-job.ts";
import { replaceModel } from "./kinds/replace-model.ts";
import { rerouteDelivery } from "./kinds/reroute-delivery.ts";
import { rerun } from "./kinds/rerun.ts";
import { stopRun } from "./kinds/stop-run.ts";
import { switchModel } from "./kinds/switch-model.ts";

/** Every kind of repair. When two kinds would change one job at the same time, the earlier one here goes first. */
export const DEFINITIONS: readonly RepairDefinition[] = [
  stopRun,
  pauseJob,
  rerouteDelivery,
  reenableJob,
  replaceModel,
  switchModel,
  rerun,
];
