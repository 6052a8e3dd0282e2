import type { Metadata } from "next";
import type { ReactNode } from "react";
import { requireAccount } from "@/app/_loaders/pages.ts";
import { hasRole } from "@/auth/access.ts";
import { TagRulesSection, TagsSection } from "@/components/tags/tag-sections.tsx";
import { listTags } from "@/db/queries/tags.ts";
import { listTagRules } from "@/db/tags.ts";
import { database } from "@/server/services.ts";

export const metadata: Metadata = { title: "Tags" };

export default async function TagsPage(): Promise<ReactNode> {
  const canChange = hasRole(await requireAccount(), "operator");
  const [tags, rules] = await Promise.all([listTags(database()), listTagRules(database())]);
  return (
    <>
      <TagsSection tags={tags} />
      <TagRulesSection rules={rules} canChange={canChange} />
    </>
  );
}
