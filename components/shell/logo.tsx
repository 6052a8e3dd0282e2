import type { ReactNode } from "react";

export function Logo({ className = "size-5" }: { className?: string }): ReactNode {
  return (
    <svg viewBox="0 0 24 24" className={className} aria-hidden="true">
      <rect width="24" height="24" rx="6" className="fill-ink" />
      <path
        d="M4.5 9.25c2.5-3 5-3 7.5 0s5 3 7.5 0M4.5 14.75c2.5-3 5-3 7.5 0s5 3 7.5 0"
        fill="none"
        strokeWidth="1.8"
        strokeLinecap="round"
        className="stroke-page"
      />
    </svg>
  );
}
