import type { ReactNode } from "react";

export function Page({
  title,
  action,
  isWide = false,
  children,
}: {
  title: string;
  action?: ReactNode;
  isWide?: boolean;
  children: ReactNode;
}): ReactNode {
  return (
    <div className={`mx-auto px-4 pb-16 ${isWide ? "max-w-360 sm:px-6" : "max-w-5xl"}`}>
      <div className="flex h-18 items-center justify-between gap-4">
        <h1 className="text-lg font-semibold tracking-tight">{title}</h1>
        {action}
      </div>
      {children}
    </div>
  );
}

export function Section({ title, lead, children }: { title: string; lead: ReactNode; children: ReactNode }): ReactNode {
  return (
    <section aria-label={title} className="grid gap-x-12 gap-y-4 border-t py-7 md:grid-cols-[16rem_minmax(0,1fr)]">
      <div>
        <h2 className="font-semibold">{title}</h2>
        <p className="mt-1 text-muted wrap-anywhere">{lead}</p>
      </div>
      <div className="min-w-0">{children}</div>
    </section>
  );
}
