import type { ReactNode } from "react";
import type { UsageLine } from "@/db/queries/usage.ts";
import { formatPercent, plural } from "@/format/numbers.ts";
import { runsLink, type ScopeView } from "../scope/scope-view.ts";
import type { PackedRows } from "../ui/packed.ts";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { AVOIDABLE_RUNS, SAVING_KINDS } from "./saving-kinds.ts";
import { SavingsTable } from "./savings-table.tsx";
import { formatSum } from "./sums.ts";

const TITLE = "What you could save";

export function Savings({
  total,
  byJob,
  view,
}: {
  total: UsageLine;
  byJob: PackedRows<UsageLine>;
  view: ScopeView;
}): ReactNode {
  const { costUsd, avoidableCostUsd, avoidableEstimatedCostUsd } = total;
  if (!costUsd) return null;
  if (!avoidableCostUsd) {
    return (
      <Panel title={TITLE}>
        <EmptyPanel>No known cost in {view.period} went to a failed, suspect or silent run.</EmptyPanel>
      </Panel>
    );
  }
  const note = (
    <>
      <TextLink className="text-ink" href={runsLink(view, AVOIDABLE_RUNS)}>
        {formatSum(avoidableCostUsd, avoidableEstimatedCostUsd)}
      </TextLink>
      , or {formatPercent(Math.min(avoidableCostUsd / costUsd, 1))} of the cost, went to runs with no result.
    </>
  );
  return (
    <Panel title={TITLE} note={note}>
      <dl className="mt-3 mb-4 grid gap-x-9 gap-y-3 sm:grid-cols-3">
        {SAVING_KINDS.filter(({ runs }) => total[runs] > 0).map(({ label, runs, cost, filter, remedy }) => (
          <div key={label}>
            <dt className="font-medium">
              <TextLink href={runsLink(view, filter)}>
                {formatSum(total[cost], avoidableEstimatedCostUsd)} on{" "}
                {plural(total[runs], `${label.toLowerCase()} run`)}
              </TextLink>
            </dt>
            <dd className="mt-0.5 text-muted">{remedy}</dd>
          </div>
        ))}
      </dl>
      <SavingsTable byJob={byJob} view={view} />
    </Panel>
  );
}
