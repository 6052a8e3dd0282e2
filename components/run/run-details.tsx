import type { ReactNode } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { DASH, formatCount, formatDuration, formatTokens, plural, sumOf } from "@/format/numbers.ts";
import { Cost, CostWithSource } from "../cost/cost.tsx";
import { DELIVERY_LABELS, KIND_LABELS, modelOf } from "../labels/runs.ts";
import { Elapsed, Time } from "../time/time.tsx";
import { DescriptionItem, DescriptionList } from "../ui/description-list.tsx";
import { TextLink } from "../ui/text-link.tsx";

/** True if the run only queued its text in the agent's main session, and has no model or tool calls of its own. */
export function isOnlyHandover({ handedOver, status, model, toolCount }: Run): boolean {
  return handedOver && status === "ok" && model === null && !toolCount;
}

export function RunStats({ run, subagents }: { run: Run; subagents: Run[] }): ReactNode {
  return (
    <DescriptionList>
      <DescriptionItem label="Started">
        <Time at={run.startedAt} />
      </DescriptionItem>
      <DescriptionItem label="Duration">
        {run.status === "running" ? <Elapsed since={run.startedAt} /> : formatDuration(run.durationMs)}
      </DescriptionItem>
      {run.kind !== "external" && !isOnlyHandover(run) && <AgentStats run={run} subagents={subagents} />}
    </DescriptionList>
  );
}

function AgentStats({ run, subagents }: { run: Run; subagents: Run[] }): ReactNode {
  const withSubagents = [run, ...subagents];
  const cached = [
    run.cacheReadTokens && `${formatTokens(run.cacheReadTokens)} read`,
    run.cacheWriteTokens && `${formatTokens(run.cacheWriteTokens)} written`,
  ].filter(Boolean);
  return (
    <>
      <DescriptionItem label="Tool calls">{formatCount(run.toolCount)}</DescriptionItem>
      <DescriptionItem label="Tool errors">
        <span className={run.toolErrorCount ? "font-medium text-bad" : undefined}>
          {formatCount(run.toolErrorCount)}
        </span>
      </DescriptionItem>
      <DescriptionItem label="Blocks">
        <span className={run.blockCount ? "font-medium text-warn" : undefined}>{formatCount(run.blockCount)}</span>
      </DescriptionItem>
      <DescriptionItem label="Model">{modelOf(run)}</DescriptionItem>
      <DescriptionItem label="Tokens">
        {run.inputTokens === null && run.outputTokens === null
          ? DASH
          : `${formatTokens(run.inputTokens)} in, ${formatTokens(run.outputTokens)} out`}
      </DescriptionItem>
      {cached.length > 0 && <DescriptionItem label="Cached tokens">{cached.join(", ")}</DescriptionItem>}
      <DescriptionItem label="Cost">
        <CostWithSource usd={run.costUsd} source={run.costSource} />
        {run.costUsd === null && run.model !== null && Boolean(run.inputTokens || run.outputTokens) && (
          <>
            {" "}
            <TextLink href="/settings#prices" className="text-muted">
              No price for this model
            </TextLink>
          </>
        )}
      </DescriptionItem>
      {subagents.length > 0 && (
        <DescriptionItem label={`With ${plural(subagents.length, "subagent")}`}>
          {formatTokens(sumOf(withSubagents.flatMap(({ inputTokens, outputTokens }) => [inputTokens, outputTokens])))}{" "}
          tokens,{" "}
          <Cost
            usd={sumOf(withSubagents.map(({ costUsd }) => costUsd))}
            isEstimate={withSubagents.some(({ costUsd, costSource }) => costUsd && costSource === "estimated")}
          />
        </DescriptionItem>
      )}
      {run.delivery !== "not_requested" && run.status !== "running" && (
        <DescriptionItem label="Delivery">
          <span className={run.delivery === "failed" ? "font-medium text-bad" : undefined}>
            {DELIVERY_LABELS[run.delivery]}
          </span>
        </DescriptionItem>
      )}
    </>
  );
}

/** Shows the run's ids, exact times and downloads. ATIF is the Agent Trajectory Interchange Format. */
export function RunMetadata({ run }: { run: Run }): ReactNode {
  return (
    <DescriptionList>
      <DescriptionItem label="Kind">
        <TextLink href={`/runs?kind=${run.kind}`}>{KIND_LABELS[run.kind]}</TextLink>
      </DescriptionItem>
      <DescriptionItem label="Agent">{run.agentId ?? DASH}</DescriptionItem>
      <DescriptionItem label="Start">
        <Time at={run.startedAt} as="exact" />
      </DescriptionItem>
      <DescriptionItem label="End">
        <Time at={run.endedAt} as="exact" />
      </DescriptionItem>
      <DescriptionItem label="Download">
        <a href={`/api/v1/runs/${run.id}/export`} download className="link">
          {run.eventCount > 0 && !run.timelinePruned ? plural(run.eventCount, "event") : "The run"} as JSON
        </a>
        {run.kind !== "external" && run.status !== "missed" && !run.timelinePruned && (
          <>
            {", "}
            <a href={`/api/v1/runs/${run.id}/trajectory`} download className="link">
              ATIF trajectory
            </a>
          </>
        )}
      </DescriptionItem>
      <DescriptionItem label="Run id">
        <code className="text-xs">{run.id}</code>
      </DescriptionItem>
      {run.sessionKey !== null && (
        <DescriptionItem label="Session">
          <code className="text-xs">{run.sessionKey}</code>
        </DescriptionItem>
      )}
    </DescriptionList>
  );
}
