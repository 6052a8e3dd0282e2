import type { Metadata } from "next";
import type { ReactNode } from "react";
import { readInstancesAndJobs } from "@/app/_loaders/instances-and-jobs.ts";
import { requireAccount } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { JobRulesSection } from "@/components/settings/job-rules-section.tsx";
import { RulesSections } from "@/components/settings/rules-sections.tsx";
import { SearchRulesSection } from "@/components/settings/search-rules-section.tsx";
import { FormsReadOnly } from "@/components/ui/form.tsx";
import { listSearchRules } from "@/health/rules/search-store.ts";
import { listJobRules, readRules } from "@/health/settings.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Rules" };

export default async function RulesPage(): Promise<ReactNode> {
  const principal = await requireAccount();
  const db = database();
  const [rules, overridesByJob, instancesAndJobs] = await Promise.all([
    readRules(db),
    listJobRules(db),
    readInstancesAndJobs(db),
  ]);
  return (
    <FormsReadOnly when={!hasRole(principal, "operator")}>
      <JobRulesSection instancesAndJobs={instancesAndJobs} rules={rules} overridesByJob={overridesByJob} />
      <SearchRulesSection rules={await listSearchRules(db)} instancesAndJobs={instancesAndJobs} />
      <RulesSections rules={rules} />
    </FormsReadOnly>
  );
}
