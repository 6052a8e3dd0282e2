"use client";

import { parseAsArrayOf, parseAsString, useQueryStates } from "nuqs";
import type { ReactNode } from "react";
import type { Page as ListPage } from "@/db/queries/cursor.ts";
import type { Incident } from "@/db/queries/incidents.ts";
import { StatusIcon } from "../runs/status.tsx";
import { TagFilter } from "../tags/tag-filter.tsx";
import { Button } from "../ui/button.tsx";
import { FilterMenu } from "../ui/filter-menu.tsx";
import { Notice } from "../ui/notice.tsx";
import { Page } from "../ui/page.tsx";
import { TextLink } from "../ui/text-link.tsx";
import { IncidentList } from "./incident-list.tsx";

interface Props {
  open: Incident[];
  resolved: ListPage<Incident>;
  instances: { id: string; name: string }[];
  tags: string[];
  /** Always false for a user with the viewer role, who may not see channels. */
  hasNoChannels: boolean;
}

const list = parseAsArrayOf(parseAsString).withDefault([]);
const PARAMETERS = { instance: list, tag: list, cursor: parseAsString };

export function IncidentsView({ open, resolved, instances, tags, hasNoChannels }: Props): ReactNode {
  const [{ instance, tag, cursor }, setParameters] = useQueryStates(PARAMETERS, { shallow: false, history: "push" });
  const picker = (
    <div className="flex flex-wrap justify-end gap-2">
      {instances.length > 1 && (
        <FilterMenu
          label="Instance"
          options={instances.map(({ id, name }) => ({ value: id, label: name }))}
          chosen={instance}
          onChange={(chosen) => setParameters({ instance: chosen, cursor: null })}
        />
      )}
      <TagFilter tags={tags} chosen={tag} onChange={(chosen) => setParameters({ tag: chosen, cursor: null })} />
    </div>
  );
  return (
    <Page title="Incidents" action={picker} isWide>
      {hasNoChannels && (
        <div className="mb-4">
          <Notice>
            No alerts are sent yet. <TextLink href="/settings/channels">Add a channel</TextLink> such as Discord, Slack
            or PagerDuty.
          </Notice>
        </div>
      )}
      {open.length > 0 ? (
        <IncidentList label="Open incidents" incidents={open} />
      ) : (
        <p className="flex items-center gap-2.5 rounded-lg border px-4 py-5 text-base">
          <StatusIcon status={instances.length > 0 ? "ok" : "skipped"} className="size-4.5" />
          {instances.length > 0 ? (
            `Nothing is wrong${tag.length > 0 ? " with the tagged jobs" : ""}.`
          ) : (
            <TextLink href="/instances">Connect a gateway to monitor its jobs.</TextLink>
          )}
        </p>
      )}
      {(resolved.items.length > 0 || cursor !== null) && (
        <section className="mt-8">
          <h2 className="mb-2 font-semibold">Resolved</h2>
          <IncidentList label="Resolved incidents" incidents={resolved.items} />
          <div className="mt-3 flex justify-end gap-2">
            {cursor !== null && <Button onClick={() => setParameters({ cursor: null })}>Newest</Button>}
            {resolved.nextCursor !== null && (
              <Button onClick={() => setParameters({ cursor: resolved.nextCursor })}>Older</Button>
            )}
          </div>
        </section>
      )}
    </Page>
  );
}
