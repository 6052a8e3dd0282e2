"use client";

import { Command } from "cmdk";
import { Search } from "lucide-react";
import { useRouter } from "next/navigation";
import { Dialog } from "radix-ui";
import { type ReactNode, useEffect, useState } from "react";
import type { Page } from "@/db/queries/cursor.ts";
import type { Job } from "@/db/queries/jobs.ts";
import { HEALTH_LABELS, HealthIcon, healthLabelOf } from "../jobs/health.tsx";
import { callApi } from "../ui/api.ts";
import { SECTIONS } from "./sections.ts";

const PAGES = [
  ...SECTIONS.flatMap(({ pages }) => pages),
  ["/settings/rules", "Alert rules"],
  ["/settings/repairs", "Repair settings"],
  ["/settings/channels", "Channels"],
  ["/settings/silences", "Silences"],
  ["/settings/tags", "Tags"],
  ["/settings/external", "n8n and ping key"],
  ["/settings/telemetry", "Telemetry"],
  ["/settings/audit", "Audit log"],
];
const RUN_ID = /\b[\da-f]{20}\b/;
const MAX_JOBS = 30;

type FoundJob = Job & { instanceName: string };

async function loadJobs(): Promise<FoundJob[]> {
  const instances = await callApi<Page<{ id: string; name: string }>>("GET", "/instances");
  const names = new Map(instances.items.map(({ id, name }) => [id, name]));
  const jobs: Job[] = [];
  for (let query: string | null = ""; query !== null; ) {
    const page: Page<Job> = await callApi("GET", `/jobs${query}`);
    jobs.push(...page.items);
    query = page.nextCursor && `?cursor=${page.nextCursor}`;
  }
  const rankOf = ({ health }: Job): number => Object.keys(HEALTH_LABELS).indexOf(health);
  return jobs
    .map((job) => ({ ...job, instanceName: names.get(job.instanceId) ?? "" }))
    .sort((a, b) => rankOf(a) - rankOf(b) || a.name.localeCompare(b.name));
}

/** The command palette: a dialog that searches for a job, a run or a page and opens it. */
export function Palette({ onClose }: { onClose(): void }): ReactNode {
  const router = useRouter();
  const [search, setSearch] = useState("");
  const [jobs, setJobs] = useState<FoundJob[] | Error>();
  useEffect(() => void loadJobs().then(setJobs, setJobs), []);
  const text = search.trim();
  const words = text.toLowerCase().split(/\s+/);
  const matches = (name: string): boolean => words.every((word) => name.toLowerCase().includes(word));
  const pages = PAGES.filter(([, label = ""]) => matches(label));
  const found = Array.isArray(jobs)
    ? jobs.filter((job) => matches(`${job.name} ${job.instanceName} ${job.sourceId}`))
    : [];
  const startsWithQuery = ({ name }: Job): number => Number(name.toLowerCase().startsWith(text.toLowerCase()));
  found.sort((a, b) => startsWithQuery(b) - startsWithQuery(a));
  const runId = RUN_ID.exec(text.toLowerCase())?.[0];
  const item = (href: string, content: ReactNode): ReactNode => (
    <Command.Item
      key={href}
      value={href}
      onSelect={() => {
        onClose();
        router.push(href);
      }}
      className="flex h-8 cursor-pointer items-center gap-2 rounded px-2 data-[selected=true]:bg-hover"
    >
      {content}
    </Command.Item>
  );
  return (
    <Dialog.Root open onOpenChange={onClose}>
      <Dialog.Portal>
        <Dialog.Overlay className="fixed inset-0 z-30 bg-[#0007] px-3 pt-6 sm:pt-28">
          <Dialog.Content aria-describedby={undefined} className="floating mx-auto max-w-xl outline-none">
            <Dialog.Title className="sr-only">Go to</Dialog.Title>
            <Command label="Go to a job, run or page" shouldFilter={false} vimBindings={false} loop>
              <div className="flex items-center gap-2.5 border-b px-3.5">
                <Search aria-hidden="true" className="size-4 shrink-0 text-muted" />
                <Command.Input
                  value={search}
                  onValueChange={setSearch}
                  maxLength={200}
                  placeholder="A job, a run’s id or a page…"
                  className="h-12 w-full text-base outline-none placeholder:text-muted"
                />
              </div>
              <Command.List className="max-h-[min(26rem,60vh)] scroll-py-8 overflow-y-auto p-1.5 [&_[cmdk-group-heading]]:px-2 [&_[cmdk-group-heading]]:py-1.5 [&_[cmdk-group-heading]]:text-xs [&_[cmdk-group-heading]]:text-muted">
                {runId && <Command.Group heading="Run">{item(`/runs/${runId}`, `Open run ${runId}`)}</Command.Group>}
                {pages.length > 0 && (
                  <Command.Group heading="Pages">{pages.map(([href = "", label]) => item(href, label))}</Command.Group>
                )}
                {found.length > 0 && (
                  <Command.Group heading="Jobs">
                    {found.slice(0, MAX_JOBS).map(({ id, name, instanceName, ...job }) =>
                      item(
                        `/jobs/${id}`,
                        <>
                          <HealthIcon health={job.health} />
                          <bdi className="mr-auto truncate">{name}</bdi>
                          <span className="max-w-48 shrink-0 truncate text-xs text-muted">
                            {healthLabelOf(job)} · {instanceName}
                          </span>
                        </>,
                      ),
                    )}
                  </Command.Group>
                )}
                {/* This item appears after the jobs load. Otherwise it would be selected instead of the first job. */}
                {text && jobs !== undefined && (
                  <Command.Group heading="Search">
                    {item(
                      `/runs?${new URLSearchParams({ q: text })}`,
                      <span className="truncate">Runs that mention “{text}”</span>,
                    )}
                  </Command.Group>
                )}
              </Command.List>
              <p role="status" className="border-t px-3.5 py-2 text-xs text-muted">
                {jobs === undefined
                  ? "Loading jobs…"
                  : jobs instanceof Error
                    ? jobs.message
                    : "In a list, j and k move, Enter opens, and / searches."}
              </p>
            </Command>
          </Dialog.Content>
        </Dialog.Overlay>
      </Dialog.Portal>
    </Dialog.Root>
  );
}
