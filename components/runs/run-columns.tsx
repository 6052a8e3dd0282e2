import { createColumnHelper } from "@tanstack/react-table";
import type { ReactNode } from "react";
import type { Run } from "@/db/queries/runs.ts";
import { formatCount, formatDuration, formatTokens, sumOf } from "@/format/numbers.ts";
import { Cost } from "../cost/cost.tsx";
import { CAUSE_LABELS, runTitle, statusLabel } from "../labels/runs.ts";
import { Elapsed, Time } from "../time/time.tsx";
import { type features, NUMERIC_CELL } from "../ui/data-table.tsx";
import { PlainLink } from "../ui/plain-link.tsx";
import { RowLink } from "../ui/row-link.tsx";
import { FoldButton, type FoldControl } from "./fold-button.tsx";
import { FlagTag, Status, StatusIcon } from "./status.tsx";

/** `fold` is set on a run that has its job's earlier runs collapsed under it, and `isInFold` on those runs. */
export type ListedRun = Run & { fold?: FoldControl; isInFold?: boolean };

const column = createColumnHelper<typeof features, ListedRun>();

/** Each column id is a sort key of the server's run query. Narrow screens show only the most useful columns. */
export const columns = column.columns([
  column.accessor("status", {
    header: "Status",
    meta: { className: "w-32 max-md:hidden" },
    cell: ({ row }) => <Status status={row.original.status} handedOver={row.original.handedOver} />,
  }),
  column.accessor(runTitle, {
    id: "job",
    header: "Job",
    sortDescFirst: false,
    meta: { className: "max-md:pl-4" },
    cell: ({ row }) => <Title run={row.original} />,
  }),
  column.accessor("instanceName", {
    id: "instance",
    header: "Instance",
    sortDescFirst: false,
    meta: { className: "w-28 truncate text-muted max-lg:hidden" },
  }),
  column.accessor("startedAt", {
    header: "Started",
    meta: { className: `w-25 text-muted max-md:pr-4 ${NUMERIC_CELL}` },
    cell: ({ row: { original: run } }) => (
      <HoverLink run={run}>
        <Time at={run.startedAt} />
        <span className="block text-xs md:hidden">
          <Duration run={run} />
        </span>
      </HoverLink>
    ),
  }),
  column.accessor("endedAt", {
    header: "Ended",
    meta: { className: `w-28 text-muted max-xl:hidden ${NUMERIC_CELL}` },
    cell: ({ row }) => (
      <HoverLink run={row.original}>
        <Time at={row.original.endedAt} as="clock" />
      </HoverLink>
    ),
  }),
  column.accessor("durationMs", {
    header: "Duration",
    meta: { className: `w-25 max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row }) => <Duration run={row.original} />,
  }),
  column.accessor("toolCount", {
    header: "Tools",
    meta: { className: `w-26 max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: run } }) => (
      <>
        {Boolean(run.toolErrorCount) && (
          <span className="mr-2 text-xs text-bad">{formatCount(run.toolErrorCount)} failed </span>
        )}
        <span className={run.toolCount ? undefined : "text-muted"}>{formatCount(run.toolCount)}</span>
      </>
    ),
  }),
  column.accessor("blockCount", {
    header: "Blocks",
    meta: { className: `w-18 max-md:hidden ${NUMERIC_CELL}` },
    cell: ({ getValue }) => (
      <span className={getValue() ? "font-medium text-warn" : "text-muted"}>{formatCount(getValue())}</span>
    ),
  }),
  column.accessor("eventCount", {
    header: "Events",
    meta: { className: `w-18 text-muted max-xl:hidden ${NUMERIC_CELL}` },
    cell: ({ getValue }) => formatCount(getValue()),
  }),
  column.accessor((run) => sumOf([run.inputTokens, run.outputTokens]), {
    id: "tokens",
    header: "Tokens",
    meta: { className: `w-19 text-muted max-lg:hidden ${NUMERIC_CELL}` },
    cell: ({ getValue }) => formatTokens(getValue()),
  }),
  column.accessor("costUsd", {
    header: "Cost",
    meta: { className: `w-21 text-muted max-lg:hidden ${NUMERIC_CELL}` },
    cell: ({ row: { original: run } }) => <Cost usd={run.costUsd} isEstimate={run.costSource === "estimated"} />,
  }),
]);

/** The title's link covers the whole row. */
function Title({ run }: { run: ListedRun }): ReactNode {
  const note = outcomeNote(run);
  return (
    <div
      className={`flex min-w-0 gap-x-2 max-md:flex-col md:items-center ${run.isInFold ? "ml-1 border-l border-edge pl-3" : ""}`}
    >
      <div className="flex min-w-0 items-center gap-2 md:max-w-[75%] md:shrink-0">
        <StatusIcon status={run.status} handedOver={run.handedOver} className="size-3.5 md:hidden" />
        <RowLink href={`/runs/${run.id}`}>{runTitle(run)}</RowLink>
        {run.fold && <FoldButton fold={run.fold} />}
        {run.flags.map((flag) => (
          <FlagTag key={flag} flag={flag} />
        ))}
      </div>
      <span className="min-w-0 truncate text-muted max-md:pl-5.5 max-md:text-xs">
        <span className="md:hidden">
          {statusLabel(run.status, run.handedOver)}
          {note && " · "}
        </span>
        {note}
      </span>
    </div>
  );
}

/** Heading marks and bold marks, which are only noise in a one-line excerpt of a reply. */
const MARKDOWN_EMPHASIS = /^#{1,6} |\*\*/gm;

function outcomeNote({ cause, error, deliveryError, summary, status, handedOver }: Run): ReactNode {
  const text = (error ?? deliveryError ?? summary?.replace(MARKDOWN_EMPHASIS, ""))?.slice(0, 200).toWellFormed();
  if (handedOver && text && cause === null && error === null) {
    return (
      <>
        <span className="max-md:hidden">To the main session: </span>
        {text}
      </>
    );
  }
  if (cause === null || cause === "other" || status === "skipped") return text;
  return (
    <>
      <span className={status === "ok" || status === "interrupted" ? "text-warn" : "text-bad"}>
        {CAUSE_LABELS[cause]}
      </span>
      {text && text.toLowerCase() !== CAUSE_LABELS[cause].toLowerCase() && ` · ${text}`}
    </>
  );
}

/** A second link to the run, placed above the row's link so that the exact time shows on hover. */
function HoverLink({ run, children }: { run: Run; children: ReactNode }): ReactNode {
  return (
    <PlainLink href={`/runs/${run.id}`} tabIndex={-1} className="relative">
      {children}
    </PlainLink>
  );
}

function Duration({ run }: { run: Run }): ReactNode {
  return run.status === "running" ? <Elapsed since={run.startedAt} /> : formatDuration(run.durationMs);
}
