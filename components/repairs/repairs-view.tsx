import type { ReactNode } from "react";
import type { Repair } from "@/control/repairs/list.ts";
import type { Page } from "@/db/queries/cursor.ts";
import type { RepairCounts } from "@/db/queries/repair-counts.ts";
import type { RepairSettings } from "@/db/repair-settings.ts";
import { formatCount } from "@/format/numbers.ts";
import { REPAIR_KIND_LABELS } from "../labels/repairs.ts";
import { ScopePicker } from "../scope/scope-picker.tsx";
import type { ScopeView } from "../scope/scope-view.ts";
import { InvalidScopeNotice } from "../scope/scoped-page.tsx";
import { PageTitle } from "../shell/page-title.tsx";
import { ButtonLink } from "../ui/button.tsx";
import { Notice } from "../ui/notice.tsx";
import { EmptyPanel, Panel } from "../ui/panel.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { type Permissions, PermissionTable } from "./permission-table.tsx";
import { RepairList } from "./repair-list.tsx";
import { describeRecent } from "./repairs-line.tsx";
import { StopSwitch } from "./stop-switch.tsx";

interface Props {
  suggested: Repair[];
  history: Page<Repair>;
  isFirstPage: boolean;
  counts: RepairCounts;
  settings: RepairSettings;
  permissions: Permissions;
  canAct: boolean;
  view: ScopeView;
}

export function RepairsView(props: Props): ReactNode {
  const { suggested, history, isFirstPage, counts, settings, permissions, canAct, view } = props;
  const { instance } = view.parameters;
  const linkTo = (cursor?: string): string =>
    `/repairs?${new URLSearchParams({ ...(instance && { instance }), ...(cursor && { cursor }) })}`;
  return (
    <article className="mx-auto flex max-w-5xl flex-col gap-7 px-4 pt-5 pb-16">
      <header className="-mb-2 flex flex-col gap-3">
        <div className="flex min-h-8 flex-wrap items-center gap-x-2 gap-y-3">
          <PageTitle className="mr-auto">Repairs</PageTitle>
          <ScopePicker view={view} only="instance" />
          {canAct && <StopSwitch isStopped={settings.stopped} />}
        </div>
        <InvalidScopeNotice view={view} />
        {settings.stopped ? (
          <Notice tone="warn">
            <span className="font-medium">All repairs are stopped.</span> Nothing is changed or changed back, on any
            gateway, until they are allowed again. You can still undo a repair.
          </Notice>
        ) : (
          <p className="text-muted">
            {describeModes(settings)} <TextLink href="#allowed">See what is allowed</TextLink>
          </p>
        )}
        {counts.made > 0 && isFirstPage && suggested.length > 0 && (
          <p className="-mt-2 text-muted">
            {describeRecent(counts)} <TextLink href="#history">See the history</TextLink>
          </p>
        )}
      </header>
      {isFirstPage && (
        <Panel
          title="Waiting for you"
          note={
            counts.suggested > suggested.length
              ? `The latest ${suggested.length} of ${formatCount(counts.suggested)}`
              : suggested.length > 0 && suggested.length
          }
        >
          <RepairList
            label="Suggested repairs"
            repairs={suggested.toSorted((a, b) => Number(b.canApply) - Number(a.canApply))}
            canAct={canAct}
          />
          {suggested.length === 0 && (
            <EmptyPanel>Nothing to approve. When Tidewatch can fix a problem, it offers the fix here.</EmptyPanel>
          )}
        </Panel>
      )}
      <div id="history">
        <Panel title="History" note={counts.made > 0 && describeRecent(counts)}>
          <RepairList label="Past repairs" repairs={history.items} canAct={canAct} />
          {history.items.length === 0 && (
            <EmptyPanel>No repair has been made. Each will be listed here, with whether it helped.</EmptyPanel>
          )}
          <nav aria-label="Pages" className="mt-3 flex justify-end gap-2 empty:hidden">
            {!isFirstPage && <ButtonLink href={linkTo()}>First page</ButtonLink>}
            {history.nextCursor !== null && <ButtonLink href={linkTo(history.nextCursor)}>Next page</ButtonLink>}
          </nav>
        </Panel>
      </div>
      <div id="allowed">
        <Panel title="What is allowed" action={<TextLink href="/settings/repairs">Modes, tiers and limits</TextLink>}>
          <PermissionTable permissions={permissions} />
        </Panel>
      </div>
    </article>
  );
}

function describeModes({ modes, maxPerHour }: RepairSettings): string {
  const acting = REPAIR_KIND_LABELS.filter(({ kind }) => modes[kind] === "act").map(({ label }) => label.toLowerCase());
  if (acting.length > 0)
    return `Without asking, Tidewatch may ${new Intl.ListFormat("en-GB").format(acting)}, up to ${formatCount(maxPerHour)} an hour on each gateway.`;
  return Object.values(modes).includes("suggest")
    ? "Tidewatch only suggests repairs, unless a job’s own settings let it act."
    : "Repairs are off, unless a job’s own settings switch them on.";
}
