import type { ReactNode } from "react";
import type { Periods } from "@/db/queries/periods.ts";
import type { UsageReport } from "@/db/queries/usage.ts";
import { formatCost, formatPercent, formatTokens, plural } from "@/format/numbers.ts";
import { runsLink, type ScopeView } from "../scope/scope-view.ts";
import { DAY_MS } from "../time/ticks.ts";
import { DescriptionItem, DescriptionList } from "../ui/description-list.tsx";
import { packRows } from "../ui/packed.ts";
import { EmptyPanel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { DayChart } from "./day-chart.tsx";
import { Savings } from "./savings.tsx";
import { formatSum } from "./sums.ts";
import { UsageTable } from "./usage-table.tsx";

export function UsageView({ report, days, view }: { report: UsageReport; days: Periods; view: ScopeView }): ReactNode {
  const { total, month, byDay } = report;
  if (!total?.runs) return <EmptyPanel>No run started in {view.period}. Try a longer time range.</EmptyPanel>;
  // `month.from` is local midnight, which can be in the previous month in UTC. A day later, it is the same month in
  // both.
  const monthName = new Date(month.from + DAY_MS).toLocaleString("en", { month: "long", timeZone: "UTC" });
  const byJob = packRows(report.byJob);
  return (
    <>
      <div className="border-y py-3.5 [&_dd]:text-base">
        <DescriptionList>
          <DescriptionItem label={`Cost of ${plural(total.runs, "run")}`}>
            <TextLink href={runsLink(view, { sort: "costUsd" })}>
              {formatSum(total.costUsd, total.estimatedCostUsd)}
            </TextLink>
          </DescriptionItem>
          <DescriptionItem label="Cost unknown (not counted)">
            <TextLink href={runsLink(view, { cost: "unknown" })}>{plural(total.unpriced, "run")}</TextLink>
          </DescriptionItem>
          <DescriptionItem label="Tokens">
            <TextLink href={runsLink(view, { sort: "tokens" })}>
              {formatTokens(total.inputTokens)} in, {formatTokens(total.outputTokens)} out
            </TextLink>
          </DescriptionItem>
          <DescriptionItem label="Input cached">
            {total.cachedShare === null ? (
              <span className="text-muted">Not reported</span>
            ) : (
              <TextLink href={runsLink(view, { sort: "tokens" })}>{formatPercent(total.cachedShare)}</TextLink>
            )}
          </DescriptionItem>
          {month.soFarUsd !== null && (
            <>
              <DescriptionItem label={`${monthName} so far`}>
                <TextLink href={runsLink(view, { from: new Date(month.from).toISOString(), sort: "costUsd" })}>
                  {formatSum(month.soFarUsd, month.estimatedSoFarUsd)}
                </TextLink>
              </DescriptionItem>
              <DescriptionItem label={`All of ${monthName}, at this week’s rate`}>
                {month.projectedUsd === null ? (
                  <span className="text-muted">Needs a day of costs</span>
                ) : (
                  `About ${formatCost(month.projectedUsd)}`
                )}
              </DescriptionItem>
            </>
          )}
        </DescriptionList>
        {Boolean(total.estimatedCostUsd) && (
          <p className="mt-3 text-muted">
            <TextLink href={runsLink(view, { cost: "estimated", sort: "costUsd" })}>
              {formatCost(total.estimatedCostUsd)}
            </TextLink>{" "}
            of the cost is estimated from tokens at list price, and marked with ~. A subscription is billed otherwise.
          </p>
        )}
      </div>
      <div className="grid grid-cols-1 gap-7 lg:grid-cols-2">
        <DayChart of="cost" lines={byDay} days={days} view={view} />
        <DayChart of="tokens" lines={byDay} days={days} view={view} />
      </div>
      <Savings total={total} byJob={byJob} view={view} />
      <UsageTable
        byJob={byJob}
        others={{ model: report.byModel, agent: report.byAgent, day: byDay }}
        days={days}
        view={view}
      />
    </>
  );
}
