import type { RepairDefinition } from "./kind.ts";

/** When two kinds would change one job at the same time, the earlier one here goes first. */
export const DEFINITIONS: readonly RepairDefinition[] = [];
