import {
  ArrowRightLeft,
  Ban,
  Bot,
  ChevronRight,
  CircleX,
  Clock,
  FoldVertical,
  GitFork,
  type LucideIcon,
  Repeat2,
  RotateCw,
  Send,
  Wrench,
} from "lucide-react";
import type { ReactNode } from "react";
import type { StepType } from "@/db/enums.ts";
import type { Run } from "@/db/queries/runs.ts";
import type { Step } from "@/db/queries/timeline.ts";
import { formatCount, formatDuration } from "@/format/numbers.ts";
import { Tag } from "../runs/status.tsx";
import { type Axis, percentAt, tickLabel } from "./axis.ts";
import { type Description, describeStep } from "./describe.ts";
import type { Failure } from "./failure.ts";
import type { Row } from "./rows.ts";
import { StepDetails } from "./step-details.tsx";
import { Track } from "./track.tsx";

export interface TimelineContext {
  run: Run;
  subagents: ReadonlyMap<string, Run>;
  axis: Axis;
  now: number;
  failure: Failure | undefined;
  openStepId: string | null;
  onToggle(row: Row): void;
}

const ICONS: Readonly<Record<StepType, LucideIcon>> = {
  tool: Wrench,
  block: Ban,
  model: Bot,
  retry: RotateCw,
  fallback: ArrowRightLeft,
  compaction: FoldVertical,
  subagent: GitFork,
};

const GRID =
  "grid w-full grid-cols-[minmax(0,1fr)_auto] items-center gap-x-3 px-3 md:grid-cols-[minmax(0,9fr)_5rem_minmax(0,11fr)]";
const FAILURE_TINT = "bg-bad/4 shadow-[inset_2px_0_var(--color-bad)]";
/** A repeat (a row that collapses repeated steps) with more steps than this is drawn as one bar. */
const MAX_BARS = 120;

export function AxisHeader({ axis }: { axis: Axis }): ReactNode {
  return (
    <div
      aria-hidden="true"
      className={`${GRID} sticky top-11 z-10 h-8 rounded-t-lg border-b bg-sunken text-xs text-muted`}
    >
      <span className="max-md:hidden">Step</span>
      <span className="text-right max-md:hidden">Duration</span>
      <span className="relative h-full max-md:col-span-2">
        {axis.ticks.map((tick) => (
          <span
            key={tick}
            style={{ left: `${percentAt(axis, axis.from + tick)}%` }}
            className="absolute inset-y-0 flex items-center border-l pl-1.5 whitespace-nowrap tabular-nums max-md:even:hidden"
          >
            {tickLabel(tick)}
          </span>
        ))}
      </span>
    </div>
  );
}

export function RowView({ row, context }: { row: Row; context: TimelineContext }): ReactNode {
  const describe = (step: Step): Description => describeStep(step, context.run, context.subagents);
  if (row.kind === "failure") return <FailureRow failure={row.failure} context={context} />;
  if (row.kind === "phase") {
    const { label, note, from, to, hasFailed } = row;
    const phase: Description = {
      title: label,
      detail: note,
      isCode: false,
      tag: hasFailed ? "Failed" : undefined,
      tone: hasFailed ? "bad" : "wait",
      from,
      to,
      durationMs: to - from,
    };
    return (
      <div className={GRID}>
        <Cells Icon={row.id === "delivery" ? Send : Clock} description={phase} bars={[phase]} context={context} />
      </div>
    );
  }
  const isOpen = row.kind === "repeat" ? row.isOpen : row.id === context.openStepId;
  const members = row.kind === "repeat" ? row.repeat.steps : [row.step];
  const tint = members.some(({ id }) => id === context.failure?.stepId) ? FAILURE_TINT : "";
  const button = (cells: ReactNode): ReactNode => (
    <button
      type="button"
      data-row
      aria-expanded={isOpen}
      onClick={() => context.onToggle(row)}
      className={`${GRID} group text-left -outline-offset-2 hover:bg-hover aria-expanded:bg-sunken ${tint}`}
    >
      {cells}
    </button>
  );
  if (row.kind === "step") {
    const description = describe(row.step);
    return (
      <>
        {button(
          <Cells
            Icon={ICONS[row.step.type]}
            description={description}
            bars={[description]}
            note={noteOf(row.step)}
            isNested={row.isNested}
            canOpen
            context={context}
          />,
        )}
        {isOpen && (
          <StepDetails run={context.run} step={row.step} subagent={context.subagents.get(row.step.childRunId ?? "")} />
        )}
      </>
    );
  }
  const { steps, mainStep, times } = row.repeat;
  const [first = mainStep, last = mainStep] = [steps[0], steps.at(-1)];
  const [from, to] = [first.startedAt, describe(last).to];
  const whole = { ...describe({ ...mainStep, inputTokens: undefined }), from, to, durationMs: to && to - from };
  return button(
    <Cells
      Icon={Repeat2}
      description={whole}
      bars={steps.length > MAX_BARS ? [whole] : steps.map(describe)}
      note={noteOf(mainStep)}
      times={times}
      canOpen
      context={context}
    />,
  );
}

function FailureRow({ failure, context }: { failure: Failure; context: TimelineContext }): ReactNode {
  const { label, note, at } = failure;
  return (
    <div className={`${GRID} ${FAILURE_TINT}`}>
      <span className="flex min-w-0 items-center gap-2 py-1 pl-4">
        <CircleX aria-hidden="true" className="size-3.5 shrink-0 text-bad" />
        <span className="truncate">
          <span className="font-medium text-bad">{label} here</span>, {note}
        </span>
      </span>
      <span className="text-right whitespace-nowrap text-muted tabular-nums md:-ml-6">
        at {formatDuration(at - context.run.startedAt)}
      </span>
      <Track bars={[]} context={context} />
    </div>
  );
}

function noteOf({ outcome, note }: Step): string | undefined {
  return outcome === "ok" ? undefined : note;
}

interface CellsProps {
  Icon: LucideIcon;
  description: Description;
  bars: Description[];
  context: TimelineContext;
  note?: string;
  times?: number;
  isNested?: boolean;
  canOpen?: boolean;
}

function Cells({ Icon, description, bars, context, note, times, isNested, canOpen }: CellsProps): ReactNode {
  const { title, detail, isCode, tag, tone, durationMs } = description;
  return (
    <>
      <span className={`min-w-0 py-1 ${isNested ? "pl-5" : ""}`}>
        <span className="flex items-center gap-2">
          <ChevronRight
            aria-hidden="true"
            className={`-mr-1 size-3 shrink-0 text-muted group-aria-expanded:rotate-90 ${canOpen ? "" : "invisible"}`}
          />
          <Icon aria-hidden="true" className="size-3.5 shrink-0 text-muted" />
          <span className={`max-w-[55%] shrink-0 truncate ${isCode ? "font-medium" : ""}`}>{title}</span>
          {times && <Tag tone="plain">×{formatCount(times)}</Tag>}
          {tag && <Tag tone={tone === "bad" || tone === "warn" ? tone : "plain"}>{tag}</Tag>}
          {isCode ? (
            <code className="truncate text-xs text-muted">{detail}</code>
          ) : (
            <span className="truncate text-muted">{detail}</span>
          )}
        </span>
        {note && (
          <span className={`block truncate pb-0.5 pl-9.5 text-xs ${tone === "warn" ? "text-warn" : "text-bad"}`}>
            {note}
          </span>
        )}
      </span>
      <span className="self-start py-1 text-right whitespace-nowrap text-muted tabular-nums">
        {durationMs !== undefined && formatDuration(durationMs)}
      </span>
      <Track bars={bars} context={context} />
    </>
  );
}
