import type { Metadata } from "next";
import type { ReactNode } from "react";
import { readFleet } from "@/app/_server/lookups.ts";
import { requireAccount } from "@/app/_server/pages.ts";
import { database } from "@/app/_server/services.ts";
import { hasRole } from "@/auth/access.ts";
import { JobRulesSection } from "@/components/settings/job-rules-section.tsx";
import { RulesSections } from "@/components/settings/rules-sections.tsx";
import { FormsReadOnly } from "@/components/ui/form.tsx";
import { listJobRules, readRules } from "@/health/settings.ts";

export const metadata: Metadata = { title: "Rules" };

export default async function RulesPage(): Promise<ReactNode> {
  const principal = await requireAccount();
  const db = database();
  const [rules, ownRules, fleet] = await Promise.all([readRules(db), listJobRules(db), readFleet(db)]);
  return (
    <FormsReadOnly when={!hasRole(principal, "operator")}>
      <JobRulesSection fleet={fleet} rules={rules} ownRules={ownRules} />
      <RulesSections rules={rules} />
    </FormsReadOnly>
  );
}
