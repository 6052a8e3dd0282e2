import type { ReactNode } from "react";

/** A grid of labelled values. Its children are `DescriptionItem`s. */
export function DescriptionList({ children }: { children: ReactNode }): ReactNode {
  return <dl className="grid grid-cols-2 gap-x-4 gap-y-3 sm:gap-x-8 sm:flex sm:flex-wrap">{children}</dl>;
}

export function DescriptionItem({ label, children }: { label: string; children: ReactNode }): ReactNode {
  return (
    <div className="max-w-full min-w-0">
      <dt className="text-xs text-muted">{label}</dt>
      <dd className="mt-0.5 wrap-anywhere">{children}</dd>
    </div>
  );
}
