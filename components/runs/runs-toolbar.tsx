"use client";

import { X } from "lucide-react";
import type { ReactNode } from "react";
import type { RunStatus } from "@/db/enums.ts";
import type { JobName } from "@/db/queries/jobs.ts";
import { CAUSE_LABELS, FLAG_LABELS, KIND_LABELS, STATUS_LABELS } from "../labels/runs.ts";
import { TagFilter } from "../tags/tag-filter.tsx";
import { RangePicker } from "../time/range-picker.tsx";
import { Button } from "../ui/button.tsx";
import { FilterMenu, type Option } from "../ui/filter-menu.tsx";
import { SearchBox } from "../ui/search-box.tsx";
import { describeSearch } from "./describe-search.ts";
import { DownloadMenu } from "./download-menu.tsx";
import type { RunFilters } from "./run-filters.ts";
import { SearchAlertDialog } from "./search-alert-dialog.tsx";
import { StatusIcon } from "./status.tsx";

interface Props {
  filters: RunFilters;
  instances: { id: string; name: string }[];
  jobs: JobName[];
  tags: string[];
  canAlert: boolean;
}

/** The filters that links from other pages set, and that have no menu of their own. */
const LINKED_FILTERS = [
  ["tool", "Tool"],
  ["outcome", "Call"],
  ["model", "Model"],
  ["agent", "Agent"],
  ["cost", "Cost"],
  ["reply", "Reply"],
  ["only", "Only"],
  ["cancelled", "Cancelled"],
] as const;

const optionsOf = (labels: Record<string, string>): Option[] =>
  Object.entries(labels).map(([value, label]) => ({ value, label }));

export function RunsToolbar({
  filters: { values, change, clear, isFiltered, search },
  canAlert,
  instances,
  jobs,
  tags,
}: Props): ReactNode {
  const instanceNames = new Map(instances.map(({ id, name }) => [id, name]));
  const jobOptions = jobs
    .filter(({ instanceId }) => values.instance.length === 0 || values.instance.includes(instanceId))
    .map(({ id, name, instanceId, removed }) => ({
      value: id,
      label: name,
      detail: removed ? "removed" : instances.length > 1 ? instanceNames.get(instanceId) : undefined,
    }));
  const menus = [
    [
      "status",
      "Status",
      optionsOf(STATUS_LABELS).map((option) => ({
        ...option,
        icon: <StatusIcon status={option.value as RunStatus} />,
      })),
    ],
    ["job", "Job", jobOptions],
    ["instance", "Instance", instances.map(({ id, name }) => ({ value: id, label: name }))],
    ["kind", "Kind", optionsOf(KIND_LABELS)],
    ["cause", "Cause", optionsOf(CAUSE_LABELS)],
    ["flag", "Flag", optionsOf(FLAG_LABELS)],
  ] as const;
  return (
    <search className="flex w-full min-w-0 flex-wrap items-center gap-2">
      <SearchBox label="Search jobs, errors and summaries" value={values.q} onChange={(q) => change({ q })} />
      {menus.map(([name, label, options]) => (
        <FilterMenu
          key={name}
          label={label}
          options={options}
          chosen={values[name]}
          onChange={(chosen) => change({ [name]: chosen })}
        />
      ))}
      <TagFilter tags={tags} chosen={values.tag} onChange={(tag) => change({ tag })} />
      <RangePicker value={values} onChange={change} />
      {LINKED_FILTERS.filter(([name]) => values[name]).map(([name, label]) => (
        <button
          key={name}
          type="button"
          onClick={() => change({ [name]: null })}
          className="control flex items-center gap-1.5 bg-hover"
        >
          <span className="text-muted">{label}</span>
          <span className="max-w-44 truncate font-medium">{values[name]}</span>
          <X role="img" aria-label="Remove" className="size-3.5 text-muted" />
        </button>
      ))}
      {isFiltered && (
        <Button look="quiet" onClick={clear}>
          Reset
        </Button>
      )}
      <div className="-mr-3 ml-auto flex">
        {canAlert && search !== "" && (
          <SearchAlertDialog query={search} description={describeSearch(search, [...instances, ...jobs])} />
        )}
        <DownloadMenu />
      </div>
    </search>
  );
}
