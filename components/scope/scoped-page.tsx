import type { ReactNode } from "react";
import { StaleDataNotice } from "../instances/stale-data-notice.tsx";
import { LiveRefresh } from "../shell/live.tsx";
import { PageTitle } from "../shell/page-title.tsx";
import { ButtonLink } from "../ui/button.tsx";
import { EmptyState } from "../ui/empty-state.tsx";
import { Notice } from "../ui/notice.tsx";
import { EmptyRangeNotice } from "./empty-range-notice.tsx";
import { ScopePicker } from "./scope-picker.tsx";
import type { ScopeView } from "./scope-view.ts";

/** Pages of totals refresh less often than lists: they cost more to render, and one run changes them little. */
export const TOTALS_REFRESH_GAP_MS = 2000;

export const WIDE_PAGE = "mx-auto flex max-w-360 flex-col gap-7 px-4 pt-5 pb-16 sm:px-6";

/** The layout of a page with instance and time filters. It shows how to connect a gateway until one has connected. */
export function ScopedPage({
  title,
  view,
  action,
  only,
  children,
}: {
  title: ReactNode;
  view: ScopeView;
  action?: ReactNode;
  /** Leaves out the time range, for a page that chooses its time in another way. */
  only?: "instance";
  children: ReactNode;
}): ReactNode {
  const isConnected = view.instances.some(({ liveness }) => liveness !== "waiting");
  const chosen = view.parameters.instance?.split(",");
  return (
    <div className={WIDE_PAGE}>
      <LiveRefresh topics={isConnected ? ["runs"] : ["runs", "instances"]} gapMs={TOTALS_REFRESH_GAP_MS} />
      <header className="-mb-2 flex flex-col gap-3">
        <div className="flex min-h-8 flex-wrap items-center justify-between gap-x-8 gap-y-3">
          <PageTitle>{title}</PageTitle>
          <div className="flex flex-wrap items-center gap-2 empty:hidden">
            {isConnected && <ScopePicker view={view} only={only} />}
            {action}
          </div>
        </div>
        <InvalidScopeNotice view={view} />
        <EmptyRangeNotice view={view} />
        <StaleDataNotice instances={view.instances.filter(({ id }) => chosen?.includes(id) ?? true)} />
      </header>
      {isConnected ? (
        children
      ) : (
        <div className="rounded-lg border">
          <EmptyState
            title="No gateway has connected yet"
            action={
              <ButtonLink look="primary" href="/instances">
                Connect a gateway
              </ButtonLink>
            }
          >
            Connect an OpenClaw gateway, and its jobs, runs, tools and costs will appear here automatically.
          </EmptyState>
        </div>
      )}
    </div>
  );
}

export function InvalidScopeNotice({ view: { filterError, period } }: { view: ScopeView }): ReactNode {
  return (
    filterError && (
      <Notice tone="warn">
        This link’s filters are invalid, so it shows {period}. {filterError}
      </Notice>
    )
  );
}
