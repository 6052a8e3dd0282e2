import { Check } from "lucide-react";
import type { ReactNode } from "react";
import type { RepairKind, RepairMode } from "@/db/enums.ts";
import { formatCount } from "@/format/numbers.ts";
import { REPAIR_KIND_LABELS, REPAIR_MODE_LABELS } from "../labels/repairs.ts";
import { Button } from "../ui/button.tsx";
import { CodeBlock } from "../ui/code.tsx";
import { Dialog } from "../ui/dialog.tsx";

export interface KindPermission {
  mode: RepairMode;
  /** The number of jobs whose own mode differs from the fleet's. */
  otherModeJobCount: number;
  /** The gateways that do not permit this kind of repair. `command` allows it, and is null if no setting can. */
  refusals: { instanceId: string; instanceName: string; reason: string; command: string | null }[];
}

export interface Permissions {
  gatewayCount: number;
  byKind: Record<RepairKind, KindPermission>;
}

/** Shows the mode of each kind of repair, and the gateways that permit it. A repair is made only if both allow it. */
export function PermissionTable({ permissions: { gatewayCount, byKind } }: { permissions: Permissions }): ReactNode {
  return (
    <div className="rounded-lg border">
      <table aria-label="What is allowed" className="w-full text-left">
        <thead className="text-xs text-muted">
          <tr className="*:px-3 *:py-2 *:font-medium">
            <th>Repair</th>
            <th>Mode</th>
            <th>Gateways that allow it</th>
          </tr>
        </thead>
        <tbody>
          {REPAIR_KIND_LABELS.map(({ kind, label, description }) => {
            const { mode, otherModeJobCount, refusals } = byKind[kind];
            return (
              <tr key={kind} className="border-t *:px-3 *:py-1.5">
                <th scope="row" className="font-medium">
                  {label} <span className="ml-2 font-normal text-muted max-md:hidden">{description}</span>
                </th>
                <td>
                  <span className={mode === "act" ? "font-medium" : "text-muted"}>{REPAIR_MODE_LABELS[mode]}</span>
                  {otherModeJobCount > 0 && (
                    <span className="text-muted">
                      , {formatCount(otherModeJobCount)} {otherModeJobCount === 1 ? "job differs" : "jobs differ"}
                    </span>
                  )}
                </td>
                <td>
                  <AllowingGateways label={label} gatewayCount={gatewayCount} refusals={refusals} />
                </td>
              </tr>
            );
          })}
        </tbody>
      </table>
    </div>
  );
}

function AllowingGateways({
  label,
  gatewayCount,
  refusals,
}: { label: string; gatewayCount: number } & Pick<KindPermission, "refusals">): ReactNode {
  if (gatewayCount === 0) return <span className="text-muted">None is connected</span>;
  if (refusals.length === 0)
    return (
      <span className="flex items-center gap-1.5 text-muted">
        <Check aria-hidden="true" className="size-3.5" /> All
      </span>
    );
  return (
    <Dialog
      trigger={
        <Button look="quiet" className="link -mx-3 -my-1.5 font-normal tabular-nums">
          {gatewayCount - refusals.length} of {gatewayCount}
        </Button>
      }
      title={`Allow “${label}”`}
      lead="Each gateway’s own config decides what Tidewatch may do to it. Run a command on that gateway’s host."
      isWide
    >
      <ul className="flex flex-col gap-4">
        {refusals.map(({ instanceId, instanceName, reason, command }) => (
          <li key={instanceId} className="flex flex-col gap-1.5 wrap-anywhere">
            <p>
              <span className="mr-2 font-medium">{instanceName}</span> <span className="text-muted">{reason}</span>
            </p>
            {command !== null && <CodeBlock label="the command">{command}</CodeBlock>}
          </li>
        ))}
      </ul>
    </Dialog>
  );
}
