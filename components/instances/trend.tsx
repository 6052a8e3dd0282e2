import type { ReactNode } from "react";

interface Props {
  points: [time: number, value: number][];
  from: number;
  to: number;
  /** The threshold is drawn as a dashed line, and the scale always includes it. */
  threshold: number;
  /** The top of the scale, for a vital where higher is better. */
  ceiling?: number;
  label: string;
}

/** A sparkline of one of an instance's vitals (health measurements) over time. */
export function Trend({ points, from, to, threshold, ceiling, label }: Props): ReactNode {
  const values = [threshold, ...points.map(([, value]) => value)];
  const [low, high] =
    ceiling === undefined ? [0, Math.max(...values) || 1] : [Math.min(...values, ceiling - 1), ceiling];
  const y = (value: number): string => (22 - (20 * (value - low)) / (high - low)).toFixed(1);
  const x = (time: number): string => ((100 * (time - from)) / (to - from)).toFixed(1);
  // The "h0" that is appended below is a line of zero length, which draws a dot if there is only one reading.
  const path = points.map(([time, value], index) => `${index ? "L" : "M"}${x(time)} ${y(value)}`).join("");
  return (
    <svg
      role="img"
      aria-label={label}
      viewBox="0 0 100 24"
      preserveAspectRatio="none"
      className="h-7 w-full overflow-visible fill-none"
    >
      <path
        d={`M0 ${y(threshold)}H100`}
        strokeDasharray="2 3"
        vectorEffect="non-scaling-stroke"
        className="stroke-bar"
      />
      {path && (
        <path
          d={`${path}h0`}
          strokeWidth={1.5}
          strokeLinecap="round"
          strokeLinejoin="round"
          vectorEffect="non-scaling-stroke"
          className="stroke-ink"
        />
      )}
    </svg>
  );
}
