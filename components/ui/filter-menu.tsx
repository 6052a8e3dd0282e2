"use client";

import { ChevronDown } from "lucide-react";
import { Popover } from "radix-ui";
import { type ReactNode, useState } from "react";

export interface Option {
  value: string;
  label: string;
  detail?: string;
  icon?: ReactNode;
}

export const OPTION_ROW =
  "flex h-8 w-full cursor-pointer items-center gap-2 rounded px-2 text-left -outline-offset-2 hover:bg-hover";
const SEARCHABLE_FROM = 16;
const MAX_SHOWN = 200;

/** A button that names a filter and its value, and opens its controls. */
export function FilterPopover({
  label,
  summary,
  children,
}: {
  label: string;
  summary: string | undefined;
  children: ReactNode;
}): ReactNode {
  return (
    <Popover.Root>
      <Popover.Trigger
        className={`control flex shrink-0 items-center gap-1.5 hover:bg-hover ${summary ? "bg-hover" : "text-muted"}`}
      >
        <span className={summary ? "text-muted" : undefined}>{label}</span>
        {summary && <span className="max-w-44 truncate font-medium">{summary}</span>}
        <ChevronDown aria-hidden="true" className="size-3.5 text-muted" />
      </Popover.Trigger>
      <Popover.Portal>
        <Popover.Content
          aria-label={label}
          align="start"
          sideOffset={6}
          collisionPadding={8}
          className="floating w-64 p-1 outline-none"
        >
          {children}
        </Popover.Content>
      </Popover.Portal>
    </Popover.Root>
  );
}

interface FilterMenuProps {
  label: string;
  options: Option[];
  chosen: string[];
  onChange(chosen: string[]): void;
}

export function FilterMenu({ label, options, chosen, onChange }: FilterMenuProps): ReactNode {
  const [search, setSearch] = useState("");
  const [first] = chosen;
  const firstLabel = options.find(({ value }) => value === first)?.label ?? first;
  const matching = options.filter((option) => option.label.toLowerCase().includes(search.toLowerCase()));
  const toggle = (value: string): void =>
    onChange(chosen.includes(value) ? chosen.filter((other) => other !== value) : [...chosen, value]);
  return (
    <FilterPopover label={label} summary={chosen.length > 1 ? `${firstLabel} +${chosen.length - 1}` : firstLabel}>
      {options.length >= SEARCHABLE_FROM && (
        <input
          type="search"
          aria-label={`Find a ${label.toLowerCase()}`}
          placeholder="Find…"
          value={search}
          onChange={(event) => setSearch(event.target.value)}
          className="field mb-1 w-full -outline-offset-1"
        />
      )}
      <div className="max-h-[min(30rem,55vh)] overflow-y-auto">
        {matching.slice(0, MAX_SHOWN).map(({ value, label: text, detail, icon }) => (
          <label key={value} className={OPTION_ROW}>
            <input
              type="checkbox"
              checked={chosen.includes(value)}
              onChange={() => toggle(value)}
              className="size-3.5 shrink-0 accent-ink"
            />
            {icon}
            <span className="truncate">{text}</span>
            {detail && <span className="ml-auto max-w-20 shrink-0 truncate text-xs text-muted">{detail}</span>}
          </label>
        ))}
        {matching.length === 0 && <p className="px-2 py-1.5 text-muted">None found.</p>}
        {matching.length > MAX_SHOWN && <p className="px-2 py-1.5 text-muted">Type to find the rest.</p>}
      </div>
      {chosen.length > 0 && (
        <div className="mt-1 border-t pt-1">
          <button type="button" onClick={() => onChange([])} className={`${OPTION_ROW} text-muted`}>
            Clear
          </button>
        </div>
      )}
    </FilterPopover>
  );
}
