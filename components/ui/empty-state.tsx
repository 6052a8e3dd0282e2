import type { ReactNode } from "react";

export function EmptyState({
  title,
  children,
  action,
}: {
  title: string;
  children: ReactNode;
  action?: ReactNode;
}): ReactNode {
  return (
    <div className="mx-auto flex max-w-md flex-col items-center px-4 py-20 text-center">
      <h2 className="text-base font-semibold tracking-tight">{title}</h2>
      <p className="mt-1.5 text-pretty text-muted wrap-anywhere">{children}</p>
      {action && <div className="mt-5 flex w-full justify-center">{action}</div>}
    </div>
  );
}
