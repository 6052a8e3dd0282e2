import type { ReactNode } from "react";
import { type Axis, percentAt } from "./axis.ts";
import type { Description, Tone } from "./describe.ts";
import type { Failure } from "./failure.ts";

const BARS: Readonly<Record<Tone, string>> = {
  tool: "bg-ink/70",
  quiet: "bg-bar",
  wait: "bg-bar/35",
  active: "bg-active",
  warn: "bg-warn",
  bad: "bg-bad",
};

interface Props {
  bars: Description[];
  context: { axis: Axis; now: number; failure: Failure | undefined };
}

/** Draws a row's bars on the time axis, with a line at the moment when the run failed. */
export function Track({ bars, context: { axis, now, failure } }: Props): ReactNode {
  return (
    <span
      aria-hidden="true"
      className="relative self-stretch max-md:col-span-2 max-md:mb-1.5 max-md:h-1 max-md:bg-line/60"
    >
      {axis.ticks.map((tick) => (
        <span
          key={tick}
          style={{ left: `${percentAt(axis, axis.from + tick)}%` }}
          className="absolute inset-y-0 border-l max-md:hidden"
        />
      ))}
      {bars.map((bar, index) => {
        const left = percentAt(axis, bar.from);
        const style = { left: `min(${left}%, 100% - 3px)`, width: `${percentAt(axis, bar.to ?? now) - left}%` };
        return (
          <span
            // biome-ignore lint/suspicious/noArrayIndexKey: a bar has no id other than its index
            key={index}
            style={style}
            className={`absolute h-1 min-w-0.75 rounded-xs md:top-2.25 md:h-2.5 ${BARS[bar.tone]}`}
          />
        );
      })}
      {failure && (
        <span
          style={{ left: `min(${percentAt(axis, failure.at)}%, 100% - 1px)` }}
          className="absolute inset-y-0 border-l border-bad"
        />
      )}
    </span>
  );
}
