"use client";

import type { ReactNode } from "react";
import type { TagCount } from "@/db/queries/tags.ts";
import type { TagRule } from "@/db/tags.ts";
import { plural } from "@/format/numbers.ts";
import { Item, ItemList } from "../settings/item-list.tsx";
import { ActionButton } from "../ui/action-button.tsx";
import { callApi } from "../ui/api.ts";
import { Button } from "../ui/button.tsx";
import { FormDialog } from "../ui/dialog.tsx";
import { Field } from "../ui/form.tsx";
import { Section } from "../ui/page.tsx";
import { TextLink } from "../ui/text-link.tsx";

export function TagsSection({ tags }: { tags: TagCount[] }): ReactNode {
  return (
    <Section title="Tags" lead="A tag names a group of jobs, for the pages’ filters, for channels and for silences.">
      {tags.length === 0 && <p>No job has a tag. Add one on a job’s page, or with a rule below.</p>}
      <ul className="flex flex-wrap gap-x-8 gap-y-2">
        {tags.map(({ tag, jobs }) => (
          <li key={tag} className="min-w-0 wrap-anywhere">
            <TextLink href={`/jobs?${new URLSearchParams({ tag })}`}>{tag}</TextLink>
            <span className="ml-2 text-muted">{plural(jobs, "job")}</span>
          </li>
        ))}
      </ul>
    </Section>
  );
}

export function TagRulesSection({ rules, canChange }: { rules: TagRule[]; canChange: boolean }): ReactNode {
  const add = canChange && (
    <FormDialog
      trigger={<Button>Add a rule</Button>}
      title="Add a tag rule"
      lead="Give a name, an agent or both. Case does not matter, and * stands for any text."
      submitLabel="Add"
      onSubmit={({ tag, name, agent }) =>
        callApi("POST", "/tag-rules", { tag, name: name || undefined, agent: agent || undefined })
      }
    >
      <Field label="Tag" name="tag" maxLength={40} placeholder="billing" autoComplete="off" autoCapitalize="none" />
      <Field
        label="Job name"
        name="name"
        required={false}
        maxLength={100}
        placeholder="Any"
        hint="Part of the name, such as invoice, or a pattern for all of it, such as daily-*."
        autoComplete="off"
      />
      <Field label="Agent" name="agent" required={false} maxLength={100} placeholder="Any" autoComplete="off" />
    </FormDialog>
  );
  return (
    <Section title="Tag rules" lead="A rule tags every job that matches it, including jobs that are added later.">
      {rules.length === 0 && <p className="mb-4">There are no rules.</p>}
      <ItemList add={add}>
        {rules.map((rule) => (
          <Item key={rule.id} name={rule.tag} detail={describeRule(rule)}>
            {canChange && (
              <ActionButton look="quiet" action={() => callApi("DELETE", `/tag-rules/${rule.id}`)}>
                Remove
              </ActionButton>
            )}
          </Item>
        ))}
      </ItemList>
    </Section>
  );
}

function describeRule({ name, agent, jobs }: TagRule): string {
  return [
    name && `Name ${name.includes("*") ? "matches" : "contains"} “${name}”`,
    agent && `Agent ${agent.includes("*") ? "matches" : "is"} “${agent}”`,
    plural(jobs, "job"),
  ]
    .filter(Boolean)
    .join(" · ");
}
