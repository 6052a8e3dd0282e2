"use client";

import type { ReactNode } from "react";
import type { SearchRule } from "@/db/schema/health.ts";
import { SEVERITY_LABELS } from "../labels/rules.ts";
import { describeSearch } from "../runs/describe-search.ts";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { useIsFormReadOnly } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { TextLink } from "../ui/text-link.tsx";
import type { InstancesAndJobs } from "./instances-and-jobs.ts";
import { Item, ItemList } from "./item-list.tsx";

interface Props {
  rules: SearchRule[];
  instancesAndJobs: InstancesAndJobs;
}

export function SearchRulesSection({ rules, instancesAndJobs: { instances, jobs } }: Props): ReactNode {
  const isReadOnly = useIsFormReadOnly();
  return (
    <div id="searches">
      <Section
        title="Search rules"
        lead="A run that matches one of these searches opens an incident, which closes a day after the last match."
      >
        <ItemList
          add={
            <p className="text-muted">
              To add one, filter the <TextLink href="/runs">runs</TextLink> and choose “Alert on this search”.
            </p>
          }
        >
          {rules.map(({ id, name, severity, query }) => (
            <Item
              key={id}
              name={name}
              detail={
                <>
                  {SEVERITY_LABELS[severity]} ·{" "}
                  <TextLink href={`/runs?${query}`}>{describeSearch(query, [...instances, ...jobs])}</TextLink>
                </>
              }
            >
              {!isReadOnly && (
                <ActionButton look="quiet" action={() => callApi("DELETE", `/search-rules/${id}`)}>
                  Remove
                </ActionButton>
              )}
            </Item>
          ))}
        </ItemList>
      </Section>
    </div>
  );
}
